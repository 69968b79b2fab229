//! Text in every command that lists samples.

use crate::common::Desk;

const TICKETS: &str = include_str!("../../data/tickets/tickets.csv");
const DATA: &str = "--data tickets.csv --label-column topic";
/// A formula, quotes, a line break and an escape byte.
const AWKWARD: &str = "=HYPERLINK(\"x\") my \"parcel\",\nis \u{1b}[31m late";

fn desk() -> Desk {
    let (desk, quoted) = (Desk::new(), AWKWARD.replace('"', "\"\""));
    desk.write("tickets.csv", format!("{TICKETS}\"{quoted}\",\n\"{quoted}\",\n"));
    desk.write("new.csv", "text\ncannot reset my password\nmy parcel is late\n");
    desk
}

fn column(listing: &str, name: &str) -> Vec<String> {
    let mut reader = csv::Reader::from_reader(listing.as_bytes());
    let place = reader.headers().unwrap().iter().position(|own| own == name).unwrap();
    reader.records().map(|row| row.unwrap()[place].into()).collect()
}

#[test]
fn both_kinds_of_model_learn_text_and_describe_it_in_words() {
    let desk = desk();
    desk.ok(&format!("train {DATA} --readout --out a.safetensors"));
    desk.ok(&format!("learn b.safetensors {DATA}"));
    for model in ["a.safetensors", "b.safetensors"] {
        assert_eq!(desk.ok(&format!("predict {model} --data new.csv")), "password\ndelivery\n");
        assert!(
            desk.ok(&format!("explain {model} --data new.csv")).contains("the word \"password\"")
        );
        let words = column(&desk.ok(&format!("view {model} --data tickets.csv")), "words");
        assert!(words.iter().any(|words| words.contains("invoice")), "{words:?}");
        desk.fails(&format!("view {model}"), 2, &["--data"]);
    }
    assert!(desk.run(&format!("cluster {DATA} --groups 4")).stderr.contains("words: app"));
}

#[test]
fn text_stays_text_in_every_listing() {
    let desk = desk();
    desk.ok(&format!("index {DATA} --out tickets.index"));
    for (line, name) in [
        (format!("next-labels {DATA}"), "text"),
        (format!("cluster {DATA}"), "text"),
        (format!("duplicates {DATA}"), "earlier_text"),
        ("search tickets.index --data tickets.csv".into(), "text"),
        ("search tickets.index --data tickets.csv".into(), "query_text"),
    ] {
        let run = desk.run(&line);
        assert!(
            column(&run.stdout, name).contains(&format!("'{AWKWARD}")),
            "{line}\n{}",
            run.stderr
        );
        assert!(!run.stderr.contains('\u{1b}'));
    }
    assert_eq!(desk.json(&format!("duplicates {DATA} --json"))[0]["text"], AWKWARD);
}

#[test]
fn short_cells_are_text_when_that_is_asked_for() {
    let desk = Desk::new();
    let rows =
        (0..60).map(|row| format!("{}{row},{}\n", ["redapple", "bluecar"][row % 2], row % 2));
    desk.write("names.csv", format!("name,kind\n{}", String::from_iter(rows)));
    desk.write("new.csv", "name\nbluecart\nredapples\n");
    let train = "train --data names.csv --label-column kind --readout --out a.safetensors";
    desk.fails(train, 1, &["--text-column"]);
    desk.ok(&format!("{train} --text-column name"));
    assert_eq!(desk.ok("predict a.safetensors --data new.csv"), "1\n0\n");
}

#[test]
fn a_file_of_one_text_a_line_loses_none() {
    let desk = desk();
    desk.ok(&format!("learn a.safetensors {DATA}"));
    desk.write(
        "lines.txt",
        "my parcel is late\r\n\r\nsorry, I cannot reset my \"password\r\nthe app crashes\r\n",
    );
    assert_eq!(desk.ok("predict a.safetensors --data lines.txt"), "delivery\npassword\ncrash\n");
    assert_eq!(column(&desk.ok("cluster --data lines.txt"), "text")[0], "my parcel is late");
    desk.write("short.txt", "parcel\n");
    assert_eq!(desk.ok("predict a.safetensors --data short.txt --format lines"), "delivery\n");
}
