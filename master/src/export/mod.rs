//! Writes out a chain, or its long-run distribution, as the slaves send it.
