//! Matrix Market files.

use sojourn_model::ChainKind;

use crate::support::{Job, files};

/// `rest` follows the word `matrix`, with `;` for a line's end.
fn market(rest: &str) -> Job {
    files(&[("m.mtx", &format!("%%MatrixMarket matrix {}\n", rest.replace(';', "\n")))])
}

#[test]
fn every_layout_of_one_generator() {
    for text in [
        "coordinate real general;%;3 3 6;1 1 -2;1 2 2.0e+00;2 1 1;2 2 -4;2 3 3;3 3 0",
        "coordinate integer general;3 3 4;2 3 3;1 2 1;2 1 1;1 2 1",
        "array real general;% by columns;3 3;-2;1;0;2;-4;0;0;3;-0.0",
        "coordinate double general;;% from Fortran;  3  3  3;1\t2\t+.2D+01;;2 1 1.;2 3 30d-1",
        "ARRAY Integer General;3 3;0;1;0;2;0;0;0;3;0",
    ] {
        assert_eq!(market(text).rates(), [[0.0, 2.0, 0.0], [1.0, 0.0, 3.0], [0.0; 3]], "{text}");
    }
}

#[test]
fn the_banner_tells_the_format_in_any_spelling() {
    for banner in ["%%MatrixMarket", "%%matrixmarket", "%MatrixMarket", "\n %%MatrixMarket"] {
        let text = format!("{banner} matrix coordinate real general\n2 2 1\n1 2 5");
        assert_eq!(files(&[("m.dat", &text)]).rates(), [[0.0, 5.0], [0.0, 0.0]], "{banner}");
    }
}

#[test]
fn a_symmetric_file_lists_one_side() {
    for text in
        ["coordinate real symmetric;3 3 5;1 1 -2;2 1 2;2 2 -5;3 2 3;3 3 -3", "array real symmetric;3 3;-2;2;0;-5;3;-3"]
    {
        assert_eq!(market(text).rates(), [[0.0, 2.0, 0.0], [2.0, 0.0, 3.0], [0.0, 3.0, 0.0]], "{text}");
    }
}

#[test]
fn a_stochastic_matrix_keeps_its_diagonal() {
    let text = "array real general;2 2;0.25;1;0.75;0";
    assert_eq!(market(text).of_kind(ChainKind::Discrete).rates(), [[0.25, 0.75], [1.0, 0.0]]);
    market(text).refused("give --type dtmc");
    for (text, expected) in [
        ("array real general;2 2;0.25;0.75;1;0", "its columns sum to 1"),
        ("array real general;2 2;0.25;0.5;0.75;0", "row 2 sum to 0.5"),
        ("array real general;2 2;-1;1;1;-1", "give --type ctmc"),
    ] {
        market(text).of_kind(ChainKind::Discrete).refused(expected);
    }
}

#[test]
fn a_diagonal_has_to_match_its_row() {
    assert_eq!(market("array real general;2 2;-0.333333;1;0.3333333333;-1").rates()[0], [0.0, 0.333_333_333_3]);
    let wrong = market("coordinate real general;2 2 4;1 2 2;1 1 -2;2 1 1;2 2 -1.5");
    wrong.refused("the rates in row 2 sum to 1.0, but its diagonal is -1.5");
    wrong.refused("m.mtx:6:5");
    market("coordinate real general;2 2 3;1 2 2;1 1 -2;2 1 1").refused("its diagonal is 0.0");
    market("array real general;2 2;-2;2;1;-1").refused("transposed");
    // Its rows sum to 0 within a millionth of the diagonal.
    market("array real general;2 2;-1000002;1000002;1000001;-1000001").refused("transposed");
}

#[test]
fn faults() {
    files(&[("m.mtx", "2 2 0")]).refused("expected `%%MatrixMarket matrix");
    files(&[("m.mtx", "")]).refused("m.mtx is empty");
    for (text, expected) in [
        ("coordinate complex general;1 1 0", "a chain needs `real`"),
        ("coordinate pattern general;1 1 0", "a chain needs `real`"),
        ("coordinate real skew-symmetric;1 1 0", "`general` or `symmetric`"),
        ("coordinate real general;2 3 0", "square"),
        ("coordinate real general;2 2", "expected `ROWS COLUMNS ENTRIES`"),
        ("coordinate real general;2 2 1;0 1 1", "numbered from 1 to 2"),
        ("coordinate real general;2 2 1;1 2 -1", "a rate cannot be negative"),
        ("coordinate real general;2 2 2;1 2 1", "cut short"),
        ("coordinate real symmetric;2 2 2;1 2 1;2 1 1", "one side of its diagonal"),
        ("array real general;2 2;0;1;1", "calls for 4 entries, but the file has 3"),
        ("array real general;2 2;0 1;2 0", "one value on each line"),
        ("array real general;1 1;0;0", "calls for 1 entries, but the file has 2"),
        ("array real general;30000000 30000000;0", "cut short"),
    ] {
        market(text).refused(expected);
    }
}
