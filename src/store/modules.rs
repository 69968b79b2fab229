//! The parameters of a module that is made from its stored config, each under its path.

use burn::module::{Module, ModuleMapper, ModuleVisitor, Param};
use burn::tensor::Tensor;

use super::container::Container;
use crate::backend::host::{all_finite, replace};
use crate::module_path::{ModulePath, tracks_path};
use crate::{Error, Result};

struct Packer<'a> {
    container: &'a mut Container,
    path: ModulePath,
}

impl ModuleVisitor for Packer<'_> {
    tracks_path!();

    fn visit_float<const D: usize>(&mut self, param: &Param<Tensor<D>>) {
        self.container.put_tensor(&self.path.to_string(), param);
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
    /// Adds every float parameter of `module`.
    pub(super) fn put_module(&mut self, module: &impl Module) {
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
        let stored = self.tensor(name, param.dims(), &param.device().without_autodiff())?;
        if !all_finite(&stored)? {
            return Err(self.inconsistent(format_args!("`{name}` holds NaN or an infinity")));
        }
        replace(param, |_| (stored, ()));
        Ok(())
    }
}

/// Gives a module `save` and `load`. `$sized` checks that the file really has the tensors that the
/// config claims, before they are allocated.
macro_rules! stored {
    ($module:ident, $config:ty, |$this:ident| $get:expr, $init:ident, |$file:ident, $claim:ident| $sized:expr) => {
        impl $module {
            /// Writes a model file, atomically. It is safetensors, with the settings in its metadata.
            pub fn save(&self, path: impl AsRef<std::path::Path>) -> $crate::Result<()> {
                let (mut container, $this) = (
                    $crate::store::container::Container::of($crate::store::kind::Kind::$module),
                    self,
                );
                container.put_json("config", $get);
                container.put_module(self);
                container.write(path.as_ref())
            }

            /// Reads what [`save`](Self::save) wrote onto `device`.
            pub fn load(
                path: impl AsRef<std::path::Path>,
                device: &burn::tensor::Device,
            ) -> $crate::Result<Self> {
                let $file = $crate::store::container::Container::read(
                    path.as_ref(),
                    $crate::store::kind::Kind::$module,
                )?;
                let $claim: $config = $file.json("config")?;
                $claim.validate().map_err(|error| $file.inconsistent(error))?;
                $sized?;
                $file.check_fits(device)?;
                $file.fill($claim.$init(device))
            }
        }
    };
}
pub(super) use stored;
