//! `slave`.

use crate::arguments;
use crate::failure::Failure;
use crate::service::Service;

pub fn slave(arguments: &arguments::Slave) -> Result<(), Failure> {
    let runtime = super::runtime()?;
    let service = Service::bind(runtime, &arguments.listen, &arguments.access)?;
    service.announce()?;
    runtime.block_on(sojourn_slave::serve(service.listener, service.key, || arguments.limits.resources()));
    Ok(())
}
