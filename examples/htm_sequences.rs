//! An HTM network learns ABCD and XBCY, where only the first letter tells what follows C, and then
//! relearns when their endings are swapped.
//!
//! `cargo run --example htm_sequences`

use burn_plasticity::Result;
use burn_plasticity::htm::{HtmHeadConfig, HtmNetwork, HtmNetworkConfig, SdrEncoder, Target};
use burn_plasticity::prelude::*;

const LETTERS: usize = 26;

fn number(letter: u8) -> f64 {
    (letter - b'A').into()
}

/// Learns `word` once. Returns how surprising its last letter was.
fn learn(network: &mut HtmNetwork, word: &str) -> Result<f64> {
    network.reset();
    word.bytes().try_fold(0.0, |_, letter| {
        Ok(network.learn_with_target(&[number(letter)], number(letter))?.surprise)
    })
}

/// The letter that the network expects after `start`, and its probability.
fn complete(network: &mut HtmNetwork, start: &str) -> Result<(char, f32)> {
    network.reset();
    let last = start
        .bytes()
        .try_fold(None, |_, letter| network.predict(&[number(letter)]).map(|next| next.forecast))?;
    let forecast = last.expect("the network has a head");
    Ok((char::from(b'A' + forecast.class as u8), forecast.probabilities[forecast.class]))
}

fn main() -> Result<()> {
    let mut network = HtmNetworkConfig::for_encoders(vec![SdrEncoder::Category {
        categories: LETTERS,
        active: 20,
    }])
    .with_head(Some(HtmHeadConfig::new(Target::Class { classes: LETTERS })))
    .init(&Backend::cpu()?.device);

    for words in [["ABCD", "XBCY"], ["ABCY", "XBCD"]] {
        println!("Learning {} and {}", words[0], words[1]);
        for round in 1..=60 {
            let surprise = (learn(&mut network, words[0])? + learn(&mut network, words[1])?) / 2.0;
            if round == 1 || round % 15 == 0 {
                let [(first, p), (second, q)] =
                    [complete(&mut network, "ABC")?, complete(&mut network, "XBC")?];
                println!(
                    "  round {round:2}: ABC{first} ({p:.2}), XBC{second} ({q:.2}); surprise at the endings {surprise:.2}"
                );
            }
        }
    }
    Ok(())
}
