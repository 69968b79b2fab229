//! Finding a column by what the user calls it.

use std::collections::HashMap;

use crate::Message;
use crate::data::text::{excerpt, spelling_key};

/// Finds a column by its name or its number.
pub(crate) struct Finder<'a> {
    names: Option<&'a [String]>,
    width: usize,
    by_key: HashMap<String, Vec<usize>>,
}

impl<'a> Finder<'a> {
    pub(crate) fn new(names: Option<&'a [String]>, width: usize) -> Self {
        let mut by_key = HashMap::<String, Vec<usize>>::new();
        for (place, name) in
            names.into_iter().flatten().enumerate().filter(|(_, name)| !name.is_empty())
        {
            by_key.entry(spelling_key(name)).or_default().push(place);
        }
        Self { names, width, by_key }
    }

    /// The exact spelling wins, so `x` and `X` can be two columns.
    pub(crate) fn by_name(&self, name: &str) -> Result<Option<usize>, Message> {
        let (names, alike) = (
            self.names.unwrap_or_default(),
            self.by_key.get(&spelling_key(name)).map_or(&[][..], Vec::as_slice),
        );
        let exact: Vec<usize> =
            alike.iter().copied().filter(|&place| names[place] == name).collect();
        match if exact.is_empty() { alike } else { &exact } {
            [] => Ok(None),
            [place] => Ok(Some(*place)),
            [first, second, ..] => Err(message!(
                "columns {} and {} are both called {}; rename one",
                first + 1,
                second + 1,
                excerpt(name)
            )),
        }
    }

    pub(crate) fn absent(&self, name: &str) -> Message {
        let (name, width) = (excerpt(name), self.width);
        let Some(names) = self.names else {
            return message!(
                "it has no header, so no column {name}, only the numbers from 1 to {width}";
                "give one of those, or use {}", Header = true
            );
        };
        let listed: Vec<String> = names.iter().take(12).map(|name| excerpt(name)).collect();
        let more = if names.len() > 12 { ", ..." } else { "" };
        message!("it has no column {name}; its columns are {}{more}", listed.join(", "))
    }

    pub(crate) fn by_name_or_number(&self, name: &str) -> Result<usize, Message> {
        let number =
            if name.eq_ignore_ascii_case("last") { Some(self.width) } else { name.parse().ok() };
        let place =
            number.filter(|number| (1..=self.width).contains(number)).map(|number| number - 1);
        self.by_name(name)?.or(place).ok_or_else(|| self.absent(name))
    }
}
