//! C's types, operators and mathematical functions.

use sojourn_model::{Binary, Diagnostic, Expr, Node, Span, Type, Unary, Value};

use crate::Result;
use crate::exprs::{absolute, natural_log, too_large_for_int, wrong_count};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CType {
    Bool,
    /// Signed, with this many bits.
    Integer(u8),
    Double,
}

impl CType {
    pub const INT: Self = Self::Integer(32);

    /// The type that `word` names, or makes of the type named by the words before it.
    pub fn named(word: &str, so_far: Option<Self>) -> Option<Self> {
        Some(match word {
            "bool" => Self::Bool,
            "char" => Self::Integer(8),
            "short" => Self::Integer(16),
            "int" | "long" | "signed" => so_far.unwrap_or(Self::INT),
            "double" | "float" => Self::Double,
            _ => return None,
        })
    }

    pub fn ty(self) -> Type {
        match self {
            Self::Bool => Type::Bool,
            Self::Integer(_) => Type::Int,
            Self::Double => Type::Real,
        }
    }

    /// A value that does not fit is a fault.
    pub fn convert(self, value: Expr, span: Span) -> Expr {
        match self {
            Self::Bool => condition(value),
            Self::Double => value.to_real(),
            Self::INT if value.ty() == Type::Real => Expr::unary(Unary::Truncate, value, span),
            Self::INT => number(value),
            Self::Integer(bits) => Expr::unary(Unary::Narrow(bits), Self::INT.convert(value, span), span),
        }
    }
}

/// A comparison is 0 or 1.
pub fn number(value: Expr) -> Expr {
    let span = value.span();
    let int = |value| Expr::constant(Value::Int(value), span);
    if value.ty() == Type::Bool { Expr::if_else(value, int(1), int(0), span) } else { value }
}

pub fn condition(value: Expr) -> Expr {
    match value.node() {
        Node::If(holds, yes, no) if [yes, no].map(Expr::constant_value) == [1, 0].map(|n| Some(Value::Int(n))) => {
            holds.clone()
        }
        _ => value.is_not_zero(),
    }
}

pub fn choice(holds: Expr, yes: Expr, no: Expr, span: Span) -> Expr {
    let (yes, no) = if yes.ty() == no.ty() { (yes, no) } else { (number(yes), number(no)) };
    Expr::if_else(holds, yes, no, span)
}

/// The precedence of an operator between two operands. Higher binds tighter.
pub fn precedence(sign: &str) -> Option<u8> {
    Some(match sign {
        "||" => 1,
        "&&" => 2,
        "|" => 3,
        "^" => 4,
        "&" => 5,
        "==" | "!=" => 6,
        "<" | "<=" | ">" | ">=" => 7,
        "<<" | ">>" => 8,
        "+" | "-" => 9,
        "*" | "/" | "%" => 10,
        _ => return None,
    })
}

/// `sign` is an operator with a [`precedence`] above that of `&&`.
pub fn infix(sign: &str, left: Expr, right: Expr, span: Span) -> Result<Expr> {
    let logical = match sign {
        "&" => Some(Binary::And),
        "|" => Some(Binary::Or),
        "^" => Some(Binary::NotEqual),
        _ => None,
    };
    if let Some(op) = logical.filter(|_| left.ty() == Type::Bool && right.ty() == Type::Bool) {
        return Ok(Expr::binary(op, left, right, span));
    }
    let (left, right) = if matches!(sign, ">" | ">=") { (right, left) } else { (left, right) };
    let real = [&left, &right].into_iter().find(|operand| operand.ty() == Type::Real);
    let op = match (sign, real) {
        ("==", _) => Binary::Equal,
        ("!=", _) => Binary::NotEqual,
        ("<" | ">", _) => Binary::Less,
        ("<=" | ">=", _) => Binary::LessOrEqual,
        ("+", _) => Binary::Add,
        ("-", _) => Binary::Subtract,
        ("*", _) => Binary::Multiply,
        ("/", Some(_)) => Binary::Divide,
        (_, Some(_)) => {
            let fault = Diagnostic::at(span, format!("`{sign}` takes integers, but one side of this is a double"));
            return Err(match sign {
                "^" => fault.note("`^` is the exclusive or; a power is `pow(a, b)`"),
                "%" => fault.note("after an operand `%` is the remainder; start a comment there with `//`"),
                _ => fault,
            });
        }
        ("/", None) => Binary::Quotient,
        ("%", None) => Binary::Remainder,
        ("<<", None) => Binary::ShiftLeft,
        (">>", None) => Binary::ShiftRight,
        ("&", None) => Binary::BitAnd,
        ("|", None) => Binary::BitOr,
        _ => Binary::BitXor,
    };
    Ok(Expr::binary(op, number(left), number(right), span))
}

pub const FUNCTIONS: [&str; 12] =
    ["pow", "sqrt", "exp", "log", "fabs", "abs", "floor", "ceil", "min", "max", "fmin", "fmax"];

/// `name` is one of the [`FUNCTIONS`].
pub fn call(name: &str, arguments: Vec<Expr>, span: Span) -> Result<Expr> {
    let keeps_ints = matches!(name, "abs" | "min" | "max");
    let arguments: Vec<_> = arguments.into_iter().map(|a| if keeps_ints { number(a) } else { a.to_real() }).collect();
    let unary = |op, a: &Expr| Expr::unary(op, a.clone(), span);
    let binary = |op, a: &Expr, b: &Expr| Expr::binary(op, a.clone(), b.clone(), span);
    Ok(match (name, &arguments[..]) {
        ("pow", [a, b]) => binary(Binary::Power, a, b),
        ("min" | "fmin", [a, b]) => binary(Binary::Min, a, b),
        ("max" | "fmax", [a, b]) => binary(Binary::Max, a, b),
        ("sqrt", [a]) => unary(Unary::Sqrt, a),
        ("exp", [a]) => unary(Unary::Exp, a),
        ("log", [a]) => natural_log(a, span),
        ("abs" | "fabs", [a]) => absolute(a, span),
        ("floor", [a]) => unary(Unary::Floor, a).to_real(),
        ("ceil", [a]) => unary(Unary::Ceil, a).to_real(),
        ("pow" | "min" | "max" | "fmin" | "fmax", _) => return Err(wrong_count(name, 2, arguments.len(), span)),
        _ => return Err(wrong_count(name, 1, arguments.len(), span)),
    })
}

pub fn literal(text: &str, is_negative: bool, span: Span) -> Result<Expr> {
    let malformed = || Diagnostic::at(span, format!("`{text}` is not a number"));
    let hexadecimal = text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"));
    if hexadecimal.is_none() && text.contains(['.', 'e', 'E']) {
        let number: f64 = text.strip_suffix(['f', 'F', 'l', 'L']).unwrap_or(text).parse().map_err(|_| malformed())?;
        return Ok(Expr::constant(Value::Real(if is_negative { -number } else { number }), span));
    }
    let radix = hexadecimal.map_or(if text.starts_with('0') { 8 } else { 10 }, |_| 16);
    let digits = hexadecimal.unwrap_or(text).trim_end_matches(['l', 'L']);
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        return Err(if radix == 8 {
            malformed().note("in C, an integer with a leading 0 is octal")
        } else {
            malformed()
        });
    }
    let number = i64::from_str_radix(digits, radix).ok().map(|number| if is_negative { -number } else { number });
    let number = number.and_then(|number| number.try_into().ok()).ok_or_else(|| too_large_for_int(span))?;
    Ok(Expr::constant(Value::Int(number), span))
}
