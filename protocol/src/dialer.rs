//! The way to a daemon, for those who call one: TCP, or a simulated network in tests.

use std::pin::Pin;
use std::sync::Arc;

use crate::{Key, Link, LinkError, Purpose, Status};

type Call = Pin<Box<dyn Future<Output = Result<(Link, Status), LinkError>> + Send>>;

#[derive(Clone)]
pub struct Dialer(Arc<dyn Fn(String, Purpose) -> Call + Send + Sync>);

impl Dialer {
    pub fn new<F>(dial: impl Fn(String, Purpose) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<(Link, Status), LinkError>> + Send + 'static,
    {
        Dialer(Arc::new(move |address, purpose| Box::pin(dial(address, purpose))))
    }

    pub fn tcp(key: Option<Key>) -> Self {
        Dialer::new(move |address, purpose| {
            let key = key.clone();
            async move { crate::call(address, purpose, key.as_ref()).await }
        })
    }

    pub fn dial(&self, address: &str, purpose: Purpose) -> Call {
        (self.0)(address.to_owned(), purpose)
    }
}
