//! The score of the Numenta Anomaly Benchmark, in its standard profile. Lavin and Ahmad,
//! "Evaluating real-time anomaly detection algorithms", 2015.

const FALSE_ALARM: f64 = 0.11;

/// A series' anomaly scores, with its labelled windows as first and last rows.
pub struct Scored {
    pub scores: Vec<f64>,
    pub windows: Vec<[usize; 2]>,
}

#[derive(Debug, Clone, Copy, serde::Serialize)]
pub struct Outcome {
    /// 0 for a detector that never fires, and 100 for a perfect one.
    pub score: f64,
    pub threshold: f64,
    pub found: usize,
    pub windows: usize,
    pub false_alarms: usize,
}

/// From about 1 at the start of a window, at -1, through 0 at its end, to -1 well after it.
fn timeliness(position: f64) -> f64 {
    if position > 3.0 { -1.0 } else { 2.0 / (1.0 + (5.0 * position).exp()) - 1.0 }
}

/// What an alarm in `row` is worth, and the window that it is in.
fn worth(row: usize, windows: &[[usize; 2]]) -> (f64, Option<usize>) {
    let Some(window) = windows.iter().rposition(|&[first, _]| first <= row) else {
        return (-FALSE_ALARM, None);
    };
    let [first, last, row] = [windows[window][0], windows[window][1], row].map(|row| row as f64);
    match row <= last {
        true => {
            (timeliness((row - last - 1.0) / (last - first + 1.0)) / timeliness(-1.0), Some(window))
        }
        false => (FALSE_ALARM * timeliness((row - last) / (last - first)), None),
    }
}

/// The outcome at every threshold, from above the highest score down.
pub fn sweep<'a>(series: impl Iterator<Item = &'a Scored>) -> Vec<Outcome> {
    let (mut alarms, mut windows) = (Vec::new(), 0);
    for Scored { scores, windows: labelled } in series {
        // The first rows are for learning, and do not count.
        for (row, &score) in scores.iter().enumerate().skip((scores.len() * 15 / 100).min(750)) {
            let (worth, window) = worth(row, labelled);
            alarms.push((score, worth, window.map(|window| windows + window)));
        }
        windows += labelled.len();
    }
    alarms.sort_by(|a, b| b.0.total_cmp(&a.0));
    // A missed window costs 1, and only the best alarm in a window counts.
    let (mut best, mut gain) = (vec![-1.0_f64; windows], 0.0);
    let mut outcome =
        Outcome { score: 0.0, threshold: f64::MAX, found: 0, windows, false_alarms: 0 };
    let mut outcomes = vec![outcome];
    for tied in alarms.chunk_by(|a, b| a.0 == b.0) {
        for &(_, worth, window) in tied {
            let Some(best) = window.map(|window| &mut best[window]) else {
                (gain, outcome.false_alarms) = (gain + worth, outcome.false_alarms + 1);
                continue;
            };
            outcome.found += usize::from(*best < 0.0);
            gain += (worth - *best).max(0.0);
            *best = best.max(worth);
        }
        outcomes.push(Outcome {
            score: 50.0 * gain / windows.max(1) as f64,
            threshold: tied[0].0,
            ..outcome
        });
    }
    outcomes
}

/// The outcome at the best threshold, which is how the benchmark scores every detector.
pub fn best(outcomes: &[Outcome]) -> Outcome {
    outcomes
        .iter()
        .fold(outcomes[0], |best, &outcome| if outcome.score > best.score { outcome } else { best })
}

/// The outcome if a score of `threshold` or more is an alarm.
pub fn at(outcomes: &[Outcome], threshold: f64) -> Outcome {
    Outcome {
        threshold,
        ..*outcomes.iter().rfind(|outcome| outcome.threshold >= threshold).unwrap_or(&outcomes[0])
    }
}

#[test]
fn alarms_are_worth_what_the_paper_says() {
    let score = |alarms: &[usize]| {
        let scores = (0..1000).map(|row| f64::from(alarms.contains(&row))).collect();
        at(&sweep([Scored { scores, windows: vec![[400, 499]] }].iter()), 0.5).score
    };
    // In the probation, at the start of the window, halfway, twice, and with false alarms.
    let halfway = 50.0 + 50.0 * 1.25_f64.tanh() / 2.5_f64.tanh();
    let cases: [(&[usize], f64); 6] = [
        (&[], 0.0),
        (&[149], 0.0),
        (&[400], 100.0),
        (&[450], halfway),
        (&[400, 450], 100.0),
        (&[150, 400, 900], 89.0),
    ];
    for (alarms, expected) in cases {
        assert!((score(alarms) - expected).abs() < 1e-9, "{alarms:?}: {}", score(alarms));
    }
}
