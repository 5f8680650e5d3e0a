//! What the gRPC listeners of the emulator and the bridge share.

use blindlink_proto::tls::Role;
use tonic::service::Routes;
use tonic::{Request, Status};
use tonic_health::ServingStatus;
use tracing::warn;

/// Health and reflection for `services`.
pub async fn standard_routes(descriptors: &'static [u8], services: &[&str]) -> Routes {
    let (reporter, health) = tonic_health::server::health_reporter();
    for name in services {
        reporter.set_service_status(name, ServingStatus::Serving).await;
    }
    let reflection = || {
        let builder = tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(descriptors)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
            .with_service_name(tonic_health::pb::health_server::SERVICE_NAME);
        // The descriptors also hold the services of the files that they import.
        services.iter().fold(builder, |builder, name| builder.with_service_name(*name))
    };
    // Most clients still ask for the alpha version.
    Routes::new(health)
        .add_service(reflection().build_v1().expect("the build wrote the descriptors"))
        .add_service(reflection().build_v1alpha().expect("the build wrote the descriptors"))
}

/// Under TLS a caller may take only the role that its certificate has `proved`.
pub fn permit(proved: Option<Role>, claimed: Role) -> Result<(), Status> {
    let Some(proved) = proved.filter(|proved| *proved != claimed) else { return Ok(()) };
    let text =
        format!("{proved}'s certificate cannot act as {claimed}: give `credentials` the folder {}", claimed.name());
    Err(Status::permission_denied(text))
}

/// Guards every method of the operator's service, which shows the true channel, from the base station too.
pub fn operators_only(request: Request<()>) -> Result<Request<()>, Status> {
    let verdict = permit(Role::of_caller(&request), Role::Operator);
    verdict.inspect_err(|status| warn!("refused a call: {}", status.message())).map(|()| request)
}
