//! Any module's parameters in a container, each under its path in the module.

use burn::module::{Module, ModuleMapper, ModuleVisitor, Param};
use burn::tensor::Tensor;

use super::container::Container;
use crate::backend::host::{all_finite, replace};
use crate::{Error, Result};

struct Packer<'a> {
    container: &'a mut Container,
    path: Vec<String>,
}

impl ModuleVisitor for Packer<'_> {
    fn enter_module(&mut self, name: &str, _: &str) {
        self.path.push(name.into());
    }

    fn exit_module(&mut self, _: &str, _: &str) {
        self.path.pop();
    }

    fn visit_float<const D: usize>(&mut self, param: &Param<Tensor<D>>) {
        self.container.put_tensor(&self.path.join("."), param);
    }
}

struct Unpacker<'a> {
    container: &'a Container,
    path: Vec<String>,
    error: Option<Error>,
}

impl ModuleMapper for Unpacker<'_> {
    fn enter_module(&mut self, name: &str, _: &str) {
        self.path.push(name.into());
    }

    fn exit_module(&mut self, _: &str, _: &str) {
        self.path.pop();
    }

    fn map_float<const D: usize>(&mut self, mut param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        if self.error.is_none() {
            self.error = self.container.restore(&self.path.join("."), &mut param).err();
        }
        param
    }
}

impl Container {
    /// Adds every float parameter of `module`.
    pub(super) fn put_module(&mut self, module: &impl Module) {
        module.visit(&mut Packer { container: self, path: Vec::new() });
    }

    /// Fills every float parameter of `module`, whose shapes must be the stored ones.
    pub(super) fn fill<M: Module>(&self, module: M) -> Result<M> {
        let mut unpacker = Unpacker { container: self, path: Vec::new(), error: None };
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
        if !all_finite(&stored) {
            return Err(self.inconsistent(format_args!("`{name}` holds NaN or an infinity")));
        }
        replace(param, |_| (stored, ()));
        Ok(())
    }
}
