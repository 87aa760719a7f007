//! Operators, functions and types.

use sojourn_model::Value::{Bool, Int, Real};

use crate::support::{COUNTER, job};

#[test]
fn values() {
    for (text, expected) in [
        ("-2^2", Int(4)),
        ("-x^2", Int(4)),
        ("2^3^2", Int(512)),
        ("2^-1.0", Real(0.5)),
        ("1+2*3^2", Int(19)),
        ("10-3-2", Int(5)),
        ("8/2*4", Real(16.0)),
        ("7/2", Real(3.5)),
        ("1/0", Real(f64::INFINITY)),
        ("!x=1", Bool(true)),
        ("!b & b", Bool(false)),
        ("1<2 = 3<4", Bool(true)),
        ("x<-1", Bool(false)),
        ("x>1 & x>=2 & !(x>2) & x!=3", Bool(true)),
        ("true | true & false", Bool(true)),
        ("false <=> false | true", Bool(false)),
        ("false => true <=> false", Bool(true)),
        ("b => b => b", Bool(true)),
        ("b => b ? 1 : 2", Int(1)),
        ("b ? 1 : x=2 ? 2 : 3.5", Real(2.0)),
        ("!b ? b ? 1 : 2 : 3", Int(2)),
        ("round(-2.5)", Int(-2)),
        ("floor(-.5) + ceil(1e-3)", Int(0)),
        ("mod(-7, 3)", Int(2)),
        ("log(8, 8)", Real(1.0)),
        ("pow(2, 10)", Int(1024)),
        ("min(4)", Int(4)),
        ("max(1, 2.0, x)", Real(2.0)),
        ("func(max, 1, twice)", Int(4)),
        ("-2147483648", Int(i32::MIN)),
        ("N=3 | mod(1, 0)=0", Bool(true)),
        ("N=0 => 2^-1=0", Bool(true)),
        ("x>0 ? 1 : mod(1, 0)", Int(1)),
        ("x == 2 && (b || !\"top\")", Bool(true)),
    ] {
        assert_eq!(job(COUNTER).prop(text).value(&[2, 0]), expected, "{text}");
    }
}

#[test]
fn refusals() {
    for (text, expected) in [
        ("1 + true", "expected a number, but this is a Boolean"),
        ("b = 1", "expected a Boolean, but this is an int"),
        ("1 < 2 < 3", "expected a number"),
        ("1 <=> 1", "expected a Boolean"),
        ("b ? 1 : true", "expected a Boolean"),
        ("mod(x/2, 2)", "expected an int, but this is a double"),
        ("mod(3, 0)", "must be positive"),
        ("2^-1", "negative power"),
        ("2147483647 + 1", "32-bit"),
        ("2147483648", "32-bit"),
        ("1.", "found `.`"),
        ("pow(1)", "takes 2 arguments"),
        ("flor(1)", "did you mean `floor`?"),
        ("twise", "did you mean `twice`?"),
        ("\"tpo\"", "did you mean `top`?"),
        ("\"twice\"", "without the quotes"),
        ("\"top", "not closed"),
        ("x 1", "flag:1:3"),
        ("", "expected an expression"),
    ] {
        job(COUNTER).prop(text).refused(expected);
    }
}
