//! Variables without declared bounds take few words, and a wrong guess is put right.

use sojourn_model::{Layout, fit_ranges};

use crate::support::{job, model};

#[test]
fn the_tree_fits_one_word_with_room_for_every_customer_in_each_queue() {
    for customers in [6, 18, 40] {
        let tree = job(include_str!("../../../../examples/tree.mod")).set("CUSTOMERS", &customers.to_string());
        let model = tree.problem().model;
        let (ranges, _) = fit_ranges(&model).unwrap();
        assert!(ranges[..6].iter().chain([&ranges[7]]).all(|&(low, high)| low == 0 && high >= customers), "{ranges:?}");
        assert_eq!(Layout::declared(&model.narrowed(&ranges).unwrap().variables).words(), 1);
    }
}

#[test]
fn limits_that_no_short_walk_reaches_are_read_from_the_guards() {
    let text = r"\transition{tick}{ \condition{x < 30000} \action{ next->x++; } \rate{1} }
        \transition{tock}{ \condition{x == 30000 && y > -3000} \action{ next->y--; } \rate{1} }";
    let chain = model(text, "").chain();
    assert_eq!((chain.rows.len(), chain.restarts), (33_001, 0));
}

#[test]
fn an_outgrown_range_is_widened_generously() {
    for step in [1, -1] {
        let text = format!(
            r"\transition{{tick}}{{ \condition{{x < 2000}} \action{{ next->x++; }} \rate{{1}} }}
            \transition{{jump}}{{ \condition{{x == 2000 && y * y < 1e8}} \action{{ next->y += {step}; }} \rate{{1}} }}"
        );
        let chain = model(&text, "").chain();
        assert_eq!((chain.rows.len(), chain.restarts, chain.layout.words()), (12_001, 1, 1));
    }
}

#[test]
fn prisms_unbounded_ints_are_narrowed_and_its_ranges_stay() {
    let mut job = job(
        "ctmc module m a : int; b : int; c : int init -2; d : [0..9]; [] a + b < 5 -> 1 : (a'=a+1) + 1 : (b'=b+1) & (c'=c-1); endmodule",
    );
    job.0.sources[0].name = "m.sm".into();
    let (model, chain) = (job.problem().model, job.chain());
    assert_eq!((chain.rows.len(), chain.restarts, chain.layout.words()), (21, 0, 1));
    assert!(model.narrowed(&[(0, 5), (0, 5), (-7, -2), (0, 9)]).is_some());
    assert!(model.narrowed(&[(0, 5), (0, 5), (-7, -2), (0, 8)]).is_none());
    assert!(model.narrowed(&[(0, 5), (0, 5), (-7, -3), (0, 9)]).is_none());
}
