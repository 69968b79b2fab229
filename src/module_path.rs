//! Where a visitor or a mapper is within a module.

use std::fmt;

/// The fields from the root down, each with the type that it is a field of.
#[derive(Debug, Default)]
pub(crate) struct ModulePath(Vec<(String, String)>);

impl ModulePath {
    pub(crate) fn enter(&mut self, field: &str, owner: &str) {
        self.0.push((field.into(), owner.trim_start_matches("Struct:").into()));
    }

    pub(crate) fn exit(&mut self) {
        self.0.pop();
    }

    pub(crate) fn field(&self) -> &str {
        self.0.last().map_or("", |(field, _)| field)
    }

    /// The name of the type that has the last field.
    pub(crate) fn owner(&self) -> &str {
        self.0.last().map_or("", |(_, owner)| owner)
    }

    pub(crate) fn is_within(&self, name: &str) -> bool {
        self.0.iter().any(|(_, owner)| owner == name)
    }
}

impl fmt::Display for ModulePath {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&Vec::from_iter(self.0.iter().map(|(field, _)| field.as_str())).join("."))
    }
}

/// The methods with which a visitor or a mapper keeps its field `path` up to date.
macro_rules! tracks_path {
    () => {
        fn enter_module(&mut self, field: &str, owner: &str) {
            self.path.enter(field, owner);
        }

        fn exit_module(&mut self, _: &str, _: &str) {
            self.path.exit();
        }
    };
}
pub(crate) use tracks_path;
