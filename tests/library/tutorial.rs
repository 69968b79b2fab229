//! The tutorial's code is the `tutorial` example, which is compiled and run.

fn lines(code: &str) -> Vec<&str> {
    code.lines()
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.starts_with("//!"))
        .collect()
}

#[test]
fn the_tutorials_steps_make_up_its_example() {
    let blocks = include_str!("../../docs/tutorial.md").split("```rust").skip(1);
    let mut steps = blocks.map(|block| lines(block.split("```").next().unwrap()));
    let mut program = steps.next().unwrap();
    let end = program.iter().position(|&line| line == "Ok(())").unwrap();
    program.splice(end..end, steps.flatten());
    assert_eq!(program, lines(include_str!("../../examples/tutorial.rs")));
}
