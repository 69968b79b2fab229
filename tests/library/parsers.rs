//! Every parser, on seeded mutations of good files: it reads them or names the file.

use proptest::prelude::*;

use crate::common::*;

#[path = "../../fuzz/targets.rs"]
mod targets;

fn mutated(mut bytes: Vec<u8>, edits: &[(prop::sample::Index, u8, u8)]) -> Vec<u8> {
    const TELLING: &[u8] = b"\0\x01\x7f\xff,;\t\n\"'.-e9 =[#";
    for &(at, kind, byte) in edits {
        let at = at.index(bytes.len() + 1);
        let (end, telling) = (bytes.len().min(at + 1), TELLING[usize::from(byte) % TELLING.len()]);
        match kind % 5 {
            0 => drop(bytes.splice(at..end, [byte])),
            1 => drop(bytes.splice(at..end, [telling])),
            2 => bytes.insert(at, telling),
            3 => drop(bytes.drain(at..end)),
            _ => bytes.truncate(at),
        }
    }
    bytes
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_damaged_file_is_read_or_refused_by_name(edits in prop::collection::vec(any::<(prop::sample::Index, u8, u8)>(), 1..5)) {
        let folder = Folder::new();
        for (name, seed) in targets::seeds() {
            targets::parse(name, &mutated(seed, &edits), &folder.path("input"));
        }
    }
}

#[test]
fn the_undamaged_files_are_read() {
    let folder = Folder::new();
    for (name, seed) in targets::seeds() {
        assert!(targets::parse(name, &seed, &folder.path("input")), "{name}");
    }
}
