//! The parameters of a module that is made from its stored config, each under its path.

use burn::module::{Module, ModuleMapper, ModuleVisitor, Param};
use burn::tensor::{Device, Tensor};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::container::Container;
use super::kind::Kind;
use crate::backend::host::all_finite;
use crate::backend::param::assign;
use crate::backend::place::any_host;
use crate::module_path::{ModulePath, tracks_path};
use crate::{Error, Result};

struct Packer<'a> {
    container: &'a mut Container,
    path: ModulePath,
}

impl ModuleVisitor for Packer<'_> {
    tracks_path!();

    fn visit_float<const D: usize>(&mut self, param: &Param<Tensor<D>>) {
        self.container.put_tensor(&self.path.to_string(), &param.val());
    }
}

struct Unpacker<'a> {
    container: &'a Container,
    path: ModulePath,
    error: Option<Error>,
}

impl ModuleMapper for Unpacker<'_> {
    tracks_path!();

    fn map_float<const D: usize>(&mut self, mut param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        if self.error.is_none() {
            self.error = self.container.restore(&self.path.to_string(), &mut param).err();
        }
        param
    }
}

impl Container {
    /// Adds every float parameter of `module`, with any adapter merged into it.
    pub(super) fn put_module(&mut self, module: &impl Module) {
        let module = module.clone().materialize();
        module.visit(&mut Packer { container: self, path: ModulePath::default() });
    }

    /// Fills every float parameter of `module`, whose shapes must be the stored ones.
    pub(super) fn fill<M: Module>(&self, module: M) -> Result<M> {
        let mut unpacker = Unpacker { container: self, path: ModulePath::default(), error: None };
        let module = module.map(&mut unpacker);
        unpacker.error.map_or(Ok(module), Err)
    }

    /// Replaces the value of `param` by the stored tensor `name`.
    pub(super) fn restore<const D: usize>(
        &self,
        name: &str,
        param: &mut Param<Tensor<D>>,
    ) -> Result<()> {
        let device = param.device().without_autodiff();
        let stored = self.tensor(name, param.dims(), (&device, param.dtype()))?;
        if !all_finite(&stored)? {
            return Err(self.inconsistent(format_args!(
                "`{name}` holds NaN or an infinity; train it with a lower learning rate"
            )));
        }
        assign(param, stored);
        Ok(())
    }
}

/// A type that has a kind of model file to itself. [`save_and_load`] gives it those methods.
pub(super) trait Stored: Sized {
    const KIND: Kind;

    fn pack(&self, file: &mut Container) -> Result<()>;

    /// It checks that the file really has a tensor before it allocates what the settings claim.
    fn unpack(file: &Container, device: &Device) -> Result<Self>;

    /// Checks that `loaded`, which came from this one's file, lacks nothing.
    fn check_whole(&self, _loaded: &Self) -> Result<()> {
        Ok(())
    }

    fn packed(&self) -> Result<Container> {
        let mut file = Container::of(Self::KIND);
        self.pack(&mut file).map(|()| file)
    }

    /// Checks that loading `file` would bring this one back.
    fn check_loads(&self, file: &Container) -> Result<()> {
        self.check_whole(&Self::unpack(file, &any_host())?)
    }
}

impl Container {
    /// Adds a module that is made from `config`.
    pub(super) fn put_configured(
        &mut self,
        config: &impl Serialize,
        module: &impl Module,
    ) -> Result<()> {
        self.put_json("config", config);
        self.put_module(module);
        Ok(())
    }

    /// The stored `config`, if `validate` accepts it.
    pub(super) fn config<C: DeserializeOwned>(&self, validate: fn(&C) -> Result<()>) -> Result<C> {
        let config = self.json("config")?;
        validate(&config).map(|()| config).map_err(|error| self.inconsistent(error))
    }
}

/// What lives on no device is marked `on_host`, and its `load` takes none.
macro_rules! save_and_load {
    (on_host: $stored:ty) => {
        save_and_load!(@for $stored, (), &$crate::backend::place::any_host());
    };
    (@for $stored:ty, ($($argument:ident)?), $device:expr) => {
        impl $stored {
            /// Writes a model file, atomically. It is safetensors, with the settings in its metadata.
            ///
            /// What [`load`](Self::load) could not bring back is an error, and the old file stays.
            pub fn save(&self, path: impl AsRef<std::path::Path>) -> Result<()> {
                self.packed()?.write(path.as_ref(), |file| self.check_loads(file))
            }

            /// Reads what [`save`](Self::save) wrote.
            pub fn load(path: impl AsRef<std::path::Path> $(, $argument: &Device)?) -> Result<Self> {
                Self::unpack(&Container::read(path.as_ref(), Self::KIND)?, $device)
            }

            /// The bytes that [`save`](Self::save) would write.
            pub fn to_bytes(&self) -> Result<Vec<u8>> {
                self.packed()?.into_bytes(|file| self.check_loads(file))
            }

            /// [`load`](Self::load) from the bytes of a file.
            pub fn from_bytes(bytes: &[u8] $(, $argument: &Device)?) -> Result<Self> {
                Self::unpack(&Container::from_bytes(bytes, Self::KIND)?, $device)
            }
        }
    };
    ($($stored:ty),*) => {
        $(save_and_load!(@for $stored, (device), device);)*
    };
}
pub(super) use save_and_load;
