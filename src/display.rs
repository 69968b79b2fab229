//! Printing a module as Burn's layers print themselves.

/// Implements `ModuleDisplay` for a module that has `#[module(custom_display)]`.
///
/// It prints the settings on one line, or one a line if modules follow as `parts`.
macro_rules! module_display {
    (
        $module:ident $(<$part:ident>)?,
        |$this:ident| { $($name:ident: $value:expr),* $(,)? } $(, parts: [$($child:ident),*])?
    ) => {
        impl$(<$part: burn::module::Module + burn::module::ModuleDisplay>)? burn::module::ModuleDisplay
            for $module$(<$part>)?
        {
            fn custom_settings(&self) -> Option<burn::module::DisplaySettings> {
                let parts: &[&str] = &[$($(stringify!($child)),*)?];
                let settings = burn::module::DisplaySettings::new();
                parts.is_empty().then(|| settings.with_new_line_after_attribute(false))
            }

            fn custom_content(
                &self,
                content: burn::module::Content,
            ) -> Option<burn::module::Content> {
                let $this = self;
                content
                    $(.add_debug_attribute(stringify!($name), &$value))*
                    $($(.add(stringify!($child), &self.$child))*)?
                    .optional()
            }
        }
    };
}
pub(crate) use module_display;
