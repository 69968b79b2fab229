//! Convolutions and stacks from the command line.

use image::{Rgb, RgbImage};

use crate::common::*;

const STACK: &str = r#"
data = "stripes"
rule = "softhebb"
epochs = 3
readout = true

[[block]]
kernel = [3, 3]
units = 6
padding_mode = "reflect"
triangle_power = 0.7

[[block]]
kernel = 1
rule = "hopfield"
units = 10
pool = "grid"
pool_size = 2
"#;

/// A desk with `stripes/across` and `stripes/down`, in several sizes around 12 x 12.
fn stripes() -> Desk {
    let desk = Desk::new();
    for (class, index) in
        ["across", "down"].into_iter().flat_map(|class| (0..10).map(move |index| (class, index)))
    {
        std::fs::create_dir_all(desk.path(&format!("stripes/{class}"))).unwrap();
        let colour = |x, y| {
            let lit = (if class == "down" { x } else { y } + index) / 2 % 2;
            Rgb([200 * lit as u8, 20 * index as u8, 90])
        };
        let image = RgbImage::from_fn(11 + index % 3, 12, colour);
        image.save(desk.path(&format!("stripes/{class}/{index}.png"))).unwrap();
    }
    desk
}

#[test]
fn every_command_works_on_a_convolution_of_every_rule() {
    let desk = stripes();
    for rule in ["hopfield", "bcm", "softhebb", "oja", "sanger"] {
        let train = format!("train --data stripes --conv 3 --rule {rule} --units 8 --epochs 10");
        desk.ok(&format!("{train} --readout --readout-epochs 100 --out m"));
        assert_eq!(desk.json("evaluate m --data stripes --json")["accuracy"], 1.0, "{rule}");
    }
    assert_eq!(desk.ok("predict m --data stripes/down/2.png"), "down\n");
    let features = desk.ok("transform m --data stripes/down/0.png");
    assert_eq!(
        features.lines().map(|line| line.split(',').count()).collect::<Vec<_>>(),
        [8 * 16; 2]
    );
    desk.ok("view m");
    assert_eq!(image::image_dimensions(desk.path("m.png")).unwrap(), (4 * 74 + 2, 2 * 74 + 2));
}

#[test]
fn a_stack_in_a_file_equals_the_same_in_flags() {
    let desk = stripes();
    desk.write("stack.toml", STACK);
    desk.ok("train --config stack.toml --out a");
    desk.ok("train --data stripes --rule softhebb --epochs 3 --readout --out b
        --block kernel=3,units=6,padding-mode=reflect,triangle-power=0.7
        --block kernel=1,rule=hopfield,units=10,pool=grid,pool_size=2");
    assert!(desk.read("a") == desk.read("b"));
    assert_eq!(desk.json("info a --json")["outputs"], 2 * 10 * 2 * 2);

    desk.ok("export a --block 2 --layout python --out w");
    assert_eq!(desk.read("w").len(), 8 * 10 * 6);
    desk.ok("train --config stack.toml --conv 5 --units 3 --out c");
    assert_eq!(desk.json("info c --json")["outputs"], 3 * 4 * 4);
    desk.ok("train --resume a --data stripes --layer-by-layer --out d");
    desk.fails("train --resume a --data stripes --conv 3 --out e", 2, &["kernels"]);
}

#[test]
fn a_tables_rows_are_convolved_as_signals_or_in_a_given_shape() {
    let desk = Desk::new();
    desk.ok(&format!("{TRAIN} --conv 2 --pool none --padding valid --out m"));
    assert_eq!(desk.json("info m --json")["outputs"], 2 * 12 * 3);
    desk.ok(&format!("{TRAIN} --conv 2 --shape 1x2x2 --padding valid --out m"));
    assert_eq!(desk.json("info m --json")["outputs"], 2 * 12);
    desk.fails(&format!("{TRAIN} --conv 2 --shape 1x3x3 --out m"), 2, &["shape", "4 values"]);
}

#[test]
fn a_mirror_gives_a_signal_and_its_reverse_the_same_features() {
    let desk = Desk::new();
    let signal =
        |at: usize| Vec::from_iter((0..12).map(|step| ((at + step * step) % 7).to_string()));
    let rows = |signals: Vec<Vec<String>>| {
        String::from_iter(signals.iter().map(|row| row.join(",") + "\n"))
    };
    desk.write("signals.csv", rows((0..40).map(signal).collect()));
    desk.write("pair.csv", rows(vec![signal(1), signal(1).into_iter().rev().collect()]));
    for (flag, is_same) in [("--mirror", true), ("", false)] {
        desk.ok(&format!("train --data signals.csv --conv 3 --units 4 --epochs 2 {flag} --out m"));
        let features = desk.ok("transform m --data pair.csv");
        let lines = Vec::from_iter(features.lines().rev());
        assert_eq!(lines[0] == lines[1], is_same, "{features}");
    }
}

#[test]
fn bad_blocks_are_explained() {
    let desk = stripes();
    let train = |flags: &str| format!("train --data stripes --out m {flags}");
    desk.fails(&train("--conv 13 --padding valid"), 1, &["larger than the image of [12, 12]"]);
    desk.fails(&train("--block units=3"), 2, &["needs `kernel`"]);
    desk.fails(&train("--conv 3 --label-inputs"), 2, &["off for convolutions"]);
    desk.write("typo.toml", STACK.replace("pool_size", "pool_sice"));
    desk.fails(&train("--config typo.toml"), 1, &["line 13", "did you mean `pool_size`"]);
    assert!(desk.run(&train("--stride 2 --epochs 1")).stderr.contains("only with --conv"));
}
