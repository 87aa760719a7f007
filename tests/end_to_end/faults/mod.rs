//! Machines that die, freeze or are cut off, and jobs that go on.

mod checkpoints;
mod losses;
mod simulated;
mod stage;

/// Seven independent switches. The slow one remembers for long where it started, so a wrong restore shows.
const SWITCHES: &str = "ctmc
const double down = 3;
module first
    a : [0..1];
    [] a = 0 -> 1 : (a' = 1);
    [] a = 1 -> down : (a' = 0);
endmodule
module second = first [a = b] endmodule
module third = first [a = c] endmodule
module fourth = first [a = d] endmodule
module fifth = first [a = e] endmodule
module sixth = first [a = f] endmodule
module seventh
    slow : [0..1];
    [] slow = 0 -> 0.01 : (slow' = 1);
endmodule
";

/// Weighs the switches unequally, so that it shows if a state gets the value of another.
const SWITCHES_MEASURE: &str = "slow * (1 + a + 2 * b + 4 * f) + c * d / 100";

fn switches_answer(time: f64) -> f64 {
    let (slow, on) = (1.0 - (-0.01 * time).exp(), 0.25 * (1.0 - (-4.0 * time).exp()));
    slow * (1.0 + 7.0 * on) + on * on / 100.0
}
