//! Any Burn module in a model file, with its zeros left out and its shapes free to differ from its config's.

use std::borrow::Cow;
use std::path::Path;

use burn::module::{Module, ModuleMapper, ModuleVisitor, Param};
use burn::tensor::{Bool, DType, Int, Tensor, TensorData};

use super::container::Container;
use super::kind::Kind;
use super::resizing::Resizing;
use super::sparse::check_sparse_layer;
use super::tensor::StoredTensor;
use crate::backend::limits::check_weights_on;
use crate::backend::param::replace;
use crate::data::MAX_VALUES;
use crate::module_path::{ModulePath, tracks_path};
use crate::{Error, Result};

/// Writes the parameters of any module, atomically. One that is mostly zeros takes 8 bytes a non-zero.
pub fn save_module(path: impl AsRef<Path>, module: &impl Module) -> Result<()> {
    let mut file = Container::of(Kind::Module);
    file.put_resizable(module)?;
    file.write(path.as_ref(), |file| file.match_with(module.clone(), Floats::Checked))
}

/// Gives `template` the parameters that [`save_module`] wrote, in their stored shapes.
///
/// The template supplies the structure, the device, and settings such as strides. Its sizes do not
/// matter, so a shrunken or sparse model loads into one made with any. The exception is a size
/// that is also a setting, such as a kernel's or those in an `Stdp`'s config: there another is an error.
pub fn load_module<M: Module>(path: impl AsRef<Path>, template: M) -> Result<M> {
    Container::read(path.as_ref(), Kind::Module)?.adopt(template)
}

struct Packer<'a> {
    path: ModulePath,
    file: &'a mut Container,
    /// The path and shape of each parameter.
    shapes: Vec<(String, Vec<usize>)>,
    too_large: bool,
}

impl Packer<'_> {
    fn put_whole_numbers(&mut self, data: TensorData, shape: &[usize]) {
        let narrowed: Option<Vec<[u32; 1]>> =
            data.iter::<i64>().map(|value| Some([i32::try_from(value).ok()? as u32])).collect();
        self.too_large |= narrowed.is_none();
        self.file.put_integers(&self.path.to_string(), &narrowed.unwrap_or_default());
        self.shapes.push((self.path.to_string(), shape.into()));
    }
}

impl ModuleVisitor for Packer<'_> {
    tracks_path!();

    fn visit_float<const D: usize>(&mut self, param: &Param<Tensor<D>>) {
        let Some(stored) = self.file.fetch(&param.base()) else { return };
        let (name, len) = (self.path.to_string(), param.shape().num_elements());
        let places = stored.nonzero_places();
        if 2 * places.len() < len && D > 1 && len as u64 <= MAX_VALUES {
            self.file.put(&name, stored.gathered(&places));
            self.file.put_integers(&format!("{name}.places"), &places);
        } else {
            self.file.put(&name, stored);
        }
        self.shapes.push((name, param.dims().into()));
    }

    fn visit_int<const D: usize>(&mut self, param: &Param<Tensor<D, Int>>) {
        self.put_whole_numbers(param.val().into_data(), &param.dims());
    }

    fn visit_bool<const D: usize>(&mut self, param: &Param<Tensor<D, Bool>>) {
        self.put_whole_numbers(param.val().int().into_data(), &param.dims());
    }
}

/// What becomes of a template's float parameters.
#[derive(Clone, Copy, PartialEq)]
enum Floats {
    Loaded,
    /// They are only compared with the stored ones, which takes no memory on their device.
    Checked,
}

struct Adopter<'a> {
    floats: Floats,
    resizing: Resizing,
    path: ModulePath,
    file: &'a Container,
    shapes: std::vec::IntoIter<(String, Vec<usize>)>,
    error: Option<Error>,
}

impl<'a> Adopter<'a> {
    /// Has `read` load the next stored parameter, which must be the one at this path.
    fn next<const D: usize, T>(
        &mut self,
        read: impl FnOnce(&'a Container, &str, [usize; D], usize) -> Result<T>,
    ) -> Option<T> {
        let (name, file) = (self.path.to_string(), self.file);
        let attempt = || {
            let shape = self
                .shapes
                .next()
                .filter(|(stored, _)| *stored == name)
                .and_then(|(_, shape)| <[usize; D]>::try_from(shape).ok());
            let shape = shape.ok_or_else(|| {
                file.unlike(format_args!("it has no `{name}` of {D} axes in that place"))
            })?;
            let len = shape.iter().fold(1_usize, |len, &size| len.saturating_mul(size));
            if len == 0 || len > i32::MAX as usize {
                return Err(file.inconsistent(format_args!("`{name}` claims the shape {shape:?}")));
            }
            if self.path.owner() == "SparseLinear" && self.path.field() == "values" {
                check_sparse_layer(file, name.strip_suffix("values").unwrap_or_default(), len)?;
            }
            read(file, &name, shape, len)
        };
        let outcome = if self.error.is_none() { attempt() } else { return None };
        outcome.map_err(|error| self.error = Some(error)).ok()
    }

    fn whole_numbers<const D: usize>(&mut self) -> Option<TensorData> {
        self.next(|file, name, shape: [usize; D], len| {
            let values: Vec<i32> =
                file.integers(name)?.into_iter().map(|[value]| value as i32).collect();
            (values.len() == len)
                .then(|| TensorData::new(values, shape))
                .ok_or_else(|| file.inconsistent(format_args!("`{name}` is not of {shape:?}")))
        })
    }
}

impl ModuleMapper for Adopter<'_> {
    tracks_path!();

    fn map_float<const D: usize>(&mut self, mut param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        let stored = self.next(|file, name, shape: [usize; D], len| {
            check_weights_on(&param.lazy_device(), &shape)?;
            let stored = file.with_zeros(name, &shape, len)?;
            file.check_range(name, &stored, param.dtype()).map(|()| stored)
        });
        let Some(stored) = stored else { return param };
        let (old, new) = (param.dims(), &stored.shape);
        if let Some(sized) = self.resizing.obstacle(&self.path, &old, new) {
            self.error = Some(self.file.unlike(format_args!(
                "`{}` is {new:?}, but the settings of this {sized} make it {old:?}",
                self.path
            )));
        } else if self.floats == Floats::Loaded {
            replace(&mut param, |old| {
                (Tensor::from_data(stored.to_data(), (&old.device(), old.dtype())), ())
            });
        }
        param
    }

    fn map_int<const D: usize>(&mut self, param: Param<Tensor<D, Int>>) -> Param<Tensor<D, Int>> {
        let stored = self.whole_numbers::<D>();
        param.map(|old| {
            stored.map_or(old.clone(), |data| Tensor::from_data(data, (&old.device(), old.dtype())))
        })
    }

    fn map_bool<const D: usize>(
        &mut self,
        param: Param<Tensor<D, Bool>>,
    ) -> Param<Tensor<D, Bool>> {
        let stored = self.whole_numbers::<D>();
        param.map(|old| {
            stored.map_or(old.clone(), |data| {
                Tensor::<D, Int>::from_data(data, (&old.device(), DType::I32)).not_equal_elem(0)
            })
        })
    }
}

impl Container {
    /// Adds every parameter of `module`, with its shape.
    pub(super) fn put_resizable(&mut self, module: &impl Module) -> Result<()> {
        let mut packer = Packer {
            path: ModulePath::default(),
            file: self,
            shapes: Vec::new(),
            too_large: false,
        };
        module.visit(&mut packer);
        let Packer { shapes, too_large: false, .. } = packer else {
            return Err(error!(
                InvalidData,
                "an integer parameter does not fit 32 bits; save this module with Burn's records"
            ));
        };
        self.put_json("shapes", &shapes);
        Ok(())
    }

    /// Gives `template` what [`put_resizable`](Self::put_resizable) added.
    pub(super) fn adopt<M: Module>(&self, template: M) -> Result<M> {
        self.match_with(template, Floats::Loaded)
    }

    /// The float tensor `name` of `len` values, with any zeros that were left out.
    fn with_zeros(&self, name: &str, shape: &[usize], len: usize) -> Result<Cow<'_, StoredTensor>> {
        if !self.has(&format!("{name}.places")) {
            return self.floats(name, shape).map(Cow::Borrowed);
        }
        let places = self.integers(&format!("{name}.places"))?;
        if len as u64 > MAX_VALUES || places.iter().any(|&[at]| at as usize >= len) {
            return Err(self.inconsistent(format_args!(
                "`{name}` has an index out of range, or is too large"
            )));
        }
        Ok(Cow::Owned(self.floats(name, &[places.len()])?.scattered(&places, shape)))
    }

    fn match_with<M: Module>(&self, template: M, floats: Floats) -> Result<M> {
        let shapes = self.json::<Vec<_>>("shapes")?.into_iter();
        let (path, resizing) = (ModulePath::default(), Resizing::default());
        let mut adopter = Adopter { floats, resizing, path, file: self, shapes, error: None };
        let module = template.map(&mut adopter);
        let surplus = adopter
            .shapes
            .next()
            .map(|(name, _)| self.unlike(format_args!("it also has `{name}`")));
        adopter.error.or(surplus).map_or(Ok(module), Err)
    }
}
