//! What every job is given, whatever it works out.

use sojourn_model::Inputs;
use tokio::runtime::Handle;

use crate::cluster::Watch;
use crate::job::Job;
use crate::{Error, Hosts, Observer, Options};

#[derive(Clone, Copy)]
pub struct Assignment<'a> {
    pub runtime: &'a Handle,
    pub hosts: &'a Hosts,
    pub inputs: &'a Inputs,
    pub options: &'a Options,
    pub observer: &'a Observer<'a>,
}

impl<'a> Assignment<'a> {
    pub(crate) fn load(self) -> Result<Job, Error> {
        Job::load(self.runtime, self.hosts.clone(), self.inputs, self.options)
    }

    pub(crate) fn watch(self) -> Watch<'a> {
        Watch { notify: self.observer, cancelled: None }
    }
}
