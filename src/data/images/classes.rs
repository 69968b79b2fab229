//! Which folders of images are classes, and which are the parts of a split.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::Message;
use crate::data::folder::{IMAGES, has_extension, part_called};
use crate::data::text::{excerpt, tidy};
use crate::data::{Notes, ReadConfig};

/// The images among `files` that are of the config's split, each with its class, which may be blank.
pub(super) fn of(
    folder: &Path,
    files: Vec<PathBuf>,
    config: &ReadConfig,
    needs_classes: bool,
    notes: &Notes,
) -> Result<Vec<(PathBuf, String)>, Message> {
    let (files, others): (Vec<_>, Vec<_>) =
        files.into_iter().partition(|file| has_extension(file, IMAGES));
    if let Some(other) = others.first() {
        notes.add(notice!(
            Note,
            "skipped {} files that are not images, such as {}",
            others.len(),
            other.display()
        ));
    }
    if files.is_empty() {
        return Err("it holds no image, and no Parquet, IDX or CIFAR-10 files".into());
    }
    // The first two folders on the way to each file, where a blank is none.
    let ways = Vec::from_iter(files.iter().map(|file| {
        let mut way =
            file.parent().and_then(|own| own.strip_prefix(folder).ok()).into_iter().flatten();
        [0; 2].map(|_| way.next().map(|name| tidy(&name.to_string_lossy())).unwrap_or_default())
    }));
    let mut inner = BTreeMap::<&str, BTreeSet<&str>>::new();
    ways.iter()
        .filter(|[_, name]| !name.is_empty())
        .for_each(|[top, name]| inner.entry(top).or_default().extend([name.as_str()]));
    let widest = inner.iter().max_by_key(|(_, names)| names.len());
    let twins = widest.and_then(|(top, names)| {
        let twin = inner
            .iter()
            .find(|(other, own)| *other != top && own.is_subset(names) && names.len() > 1)?;
        Some([top, twin.0].map(|name| excerpt(name)))
    });
    let split = (0..2)
        .filter(|&level| config.class_level != Some(level as u8 + 1) || !needs_classes)
        .find_map(|level| {
            let parts = Vec::from_iter(ways.iter().map(|way| part_called(&way[level])));
            let is_whole =
                ways.iter().zip(&parts).all(|(way, part)| part.is_some() || way[level].is_empty());
            let has_others = parts.iter().any(|part| !matches!(part, None | Some("train")));
            // `train` may also be a class, beside `car` and `boat`.
            let is_split = is_whole && (has_others || !inner.is_empty())
                || level == 0 && (twins.is_some() || has_others && !inner.is_empty());
            (is_split && parts.contains(&Some("train"))).then_some((level, parts))
        });
    let (level, is_kept) = match (split, config.class_level, twins) {
        (Some((level, parts)), ..) => {
            let wanted = config.split.among(&parts);
            notes.add(notice!(
                Note,
                "its folders are a split, of which the {} part is read",
                wanted.unwrap_or_default()
            ));
            (1 - level, parts.into_iter().map(|part| part == wanted).collect())
        }
        (_, None, Some([one, other])) if needs_classes => {
            return Err(message!(
                "{one} and {other} hold the same folders, so either may be the classes";
                "use {} for those two or {} for the ones inside, or name one folder", ClassLevel = 1, ClassLevel = 2
            ));
        }
        (_, level, _) => (usize::from(level == Some(2)), vec![true; files.len()]),
    };
    let all = files.into_iter().zip(ways).zip(is_kept).filter(|(_, is_kept)| *is_kept);
    Ok(all.map(|((file, way), _)| (file, way[level].clone())).collect())
}
