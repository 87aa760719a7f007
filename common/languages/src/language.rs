//! Which language a model is written in.

use sojourn_model::Source;

use crate::BYTE_ORDER_MARK;

#[derive(Clone, Copy)]
pub enum Language {
    Prism,
    Dnamaca,
    Network,
    Net,
    Matrix,
}

impl Language {
    pub fn of(model: &Source) -> Self {
        Self::from_extension(&model.name).unwrap_or_else(|| Self::from_content(&model.text))
    }

    fn from_extension(path: &str) -> Option<Self> {
        match path.rsplit_once('.')?.1.to_ascii_lowercase().as_str() {
            "sm" | "pm" | "prism" => Some(Self::Prism),
            "mod" => Some(Self::Dnamaca),
            "toml" => Some(Self::Network),
            "xml" | "pnpro" => Some(Self::Net),
            "tra" | "mtx" => Some(Self::Matrix),
            _ => None,
        }
    }

    /// No PRISM model starts in the way that the other languages do.
    fn from_content(text: &str) -> Self {
        let text = text.trim_start_matches(BYTE_ORDER_MARK);
        if text.starts_with("%%MatrixMarket") {
            return Self::Matrix;
        }
        if crate::dnamaca::starts_with_command(text) {
            return Self::Dnamaca;
        }
        let mut lines = text.lines().map(str::trim_start).filter(|line| !line.starts_with(['#', '%']));
        match lines.find_map(|line| line.chars().next()) {
            Some('\\') => Self::Dnamaca,
            Some('[') => Self::Network,
            Some('<') => Self::Net,
            Some('0'..='9') => Self::Matrix,
            _ => Self::Prism,
        }
    }
}
