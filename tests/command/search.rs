//! Codes, indices, searches and duplicates.

use std::process::Stdio;

use burn_plasticity::data::Mnist;
use image::GrayImage;

use crate::common::*;

/// Writes these of the bundled test images into `folder`.
fn write_digits(desk: &Desk, folder: &str, rows: impl IntoIterator<Item = usize>) {
    let images = Mnist::sample().test.to_rows();
    std::fs::create_dir_all(desk.path(folder)).unwrap();
    for row in rows {
        let image =
            GrayImage::from_vec(28, 28, images[row].iter().map(|&pixel| pixel as u8).collect());
        image.unwrap().save(desk.path(&format!("{folder}/{row:03}.png"))).unwrap();
    }
}

#[test]
fn top_writes_the_units_of_the_largest_features() {
    let desk = Desk::new();
    desk.ok(&format!("{TRAIN} --out m"));
    let (features, codes) = (
        desk.ok("transform m --data flowers.csv"),
        desk.ok("transform m --data flowers.csv --top 3"),
    );
    assert!(codes.starts_with("top_1,top_2,top_3\n"));
    let mut all = Vec::new();
    for (features, code) in features.lines().zip(codes.lines()).skip(1) {
        let mut units =
            Vec::from_iter((0..).zip(features.split(',').map(|cell| cell.parse::<f32>().unwrap())));
        units.sort_by(|a, b| b.1.total_cmp(&a.1));
        assert_eq!(code, format!("{},{},{}", units[0].0, units[1].0, units[2].0));
        all.extend(units[..3].iter().map(|unit| unit.0));
    }
    desk.ok("transform m --data flowers.csv --top 3 --out codes.npy");
    assert_eq!(
        npyz::NpyFile::new(&desk.read("codes.npy")[..]).unwrap().into_vec::<i32>().unwrap(),
        all
    );
    assert!(
        desk.run("transform m --data flowers.csv --top 13")
            .stderr
            .contains("at most the layer's 12 outputs")
    );
}

#[test]
fn each_row_of_a_table_finds_itself_first() {
    let desk = Desk::new();
    desk.ok(&format!("{TRAIN} --out m"));
    for model in ["m", "--label-column kind"] {
        desk.ok(&format!("index {model} --data flowers.csv --active 3 --out i"));
        let expected = (0..FLOWERS.lines().count() - 1).map(|row| format!("{row},1,{row},3,0.0\n"));
        assert_eq!(
            desk.ok("search i --data flowers.csv --top 1"),
            format!("query,rank,row,shared,distance\n{}", String::from_iter(expected))
        );
    }
    desk.ok("index m --data flowers.csv --codes-only --out small");
    assert!(desk.ok("search small --data flowers.csv").starts_with("query,rank,row,shared\n"));
    desk.fails("search i --data flowers.csv --picture p.png", 2, &["needs images"]);
    desk.fails("search m --data flowers.csv", 1, &["m is a model", "plasticity index"]);
    desk.fails("search i --data flowers.csv --out i", 1, &["would replace the input"]);
    desk.fails("index --add --data flowers.csv --out i", 1, &["already holds"]);
    desk.fails("index m --data flowers.csv --out m", 1, &["would replace the input"]);
    assert!(desk.ok("info i").contains("SampleIndex"));

    let mut damaged = desk.read("i");
    *damaged.last_mut().unwrap() ^= 1;
    desk.write("damaged.index", damaged);
    desk.fails("search damaged.index --data flowers.csv", 1, &["damaged.index", "checksum"]);
}

#[test]
fn folders_are_searched_by_their_training_part_whatever_the_classes() {
    let desk = Desk::new();
    for (folders, count) in [
        (["split/train/cat", "split/train/dog", "split/val/cat", "split/val/dog"], 40),
        (["years/cat/2023", "years/cat/2024", "years/dog/2023", "years/dog/2024"], 80),
    ] {
        // The last two folders are copies of the first two.
        for (at, folder) in folders.iter().enumerate() {
            write_digits(&desk, folder, 20 * (at % 2)..20 * (at % 2 + 1));
        }
        let data = folders[0].split('/').next().unwrap();
        let index = desk.json(&format!("index --data {data} --out {data}.index --json"));
        assert_eq!(index["samples"], count);
        let copies = desk.json(&format!("duplicates --data {data} --within 0 --json"));
        assert_eq!(copies.as_array().unwrap().len(), count - 40);
    }
}

#[test]
fn images_are_added_found_by_name_and_drawn() {
    let desk = Desk::new();
    write_digits(&desk, "old", 0..150);
    write_digits(&desk, "=new", 150..160);
    write_digits(&desk, "queries", [7, 155]);
    desk.ok("index --data old --active 16 --out i");
    assert_eq!(desk.json("index --add --data =new --out i --json")["samples"], 160);
    let found = desk.ok("search i --data queries --top 1 --picture p.png");
    let expected = "query,query_file,rank,source,row,file,shared,distance\n\
        0,queries/007.png,1,old,7,old/007.png,16,0.0\n1,queries/155.png,1,'=new,5,'=new/155.png,16,0.0\n";
    assert_eq!(found, expected);
    // Each query and its neighbour are the same image.
    let picture = image::open(desk.path("p.png")).unwrap();
    let cell = |column: u32, row: u32| picture.crop_imm(8 + 120 * column, 22 + 134 * row, 112, 112);
    assert!(cell(0, 0) == cell(1, 0) && cell(0, 1) == cell(1, 1) && cell(0, 0) != cell(0, 1));

    std::fs::remove_file(desk.path("old/007.png")).unwrap();
    desk.fails("search i --data queries --picture p.png", 1, &["007.png", "leave --picture out"]);
    write_digits(&desk, "=new/copies", [151]);
    let copies = desk.json("duplicates --data =new --json");
    assert_eq!(
        copies,
        serde_json::json!([{ "row": 10, "file": "=new/copies/151.png", "earlier_row": 1, "earlier_file": "=new/151.png", "distance": 0.0 }])
    );
}

#[test]
fn an_array_is_read_again_for_a_picture_unless_it_has_changed() {
    let (desk, (first, rest)) = (Desk::new(), Mnist::sample().test.split_at(500).unwrap());
    first.write_npy(desk.path("images.npy")).unwrap();
    desk.ok("index --data images.npy --out i");
    desk.ok("search i --data mnist --offline --picture p.png");
    rest.write_npy(desk.path("images.npy")).unwrap();
    desk.fails("search i --data mnist --offline --picture p.png", 1, &["images.npy has changed"]);

    // A reader that leaves early, as `head` does, is no failure.
    let mut search = desk.command("search i --data mnist --offline --top 100");
    let mut child = search.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    assert!(
        !String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap().contains("error")
    );
}
