//! The library's notices and errors in the command's terms.

use burn_plasticity::{Message, Notice, NoticeKind, Setting};

use crate::terminal::tell;

/// The text, with the flag of each setting that its remedy names.
pub fn worded(message: &Message) -> String {
    message.worded(flag)
}

pub fn flag(setting: Setting, value: Option<&str>) -> String {
    let name = setting.to_string().replace('_', "-");
    match (setting, value) {
        (Setting::Encode, _) => "--strict".into(),
        (Setting::Header, Some("false")) => "--no-header".into(),
        (Setting::Header, _) => "--header".into(),
        _ => {
            // These are repeated for each column.
            let name = name.replace("columns", "column");
            value.map_or(format!("--{name}"), |value| format!("--{name} {value}"))
        }
    }
}

pub fn show_notice(notice: &Notice) {
    let start = if notice.kind == NoticeKind::Note { "note" } else { "warning" };
    tell(format_args!("{start}: {}", worded(&notice.message)));
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;
    use strum::VariantArray;

    use super::{Setting, flag};

    #[test]
    fn every_setting_has_a_flag_that_exists() {
        let cli = crate::Cli::command();
        let flags = cli.get_subcommands().flat_map(|command| command.get_arguments());
        let flags =
            Vec::from_iter(flags.filter_map(|flag| Some(format!("--{}", flag.get_long()?))));
        for &setting in Setting::VARIANTS {
            assert!(flags.contains(&flag(setting, None)), "{setting}");
        }
    }
}
