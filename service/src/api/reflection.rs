//! Both versions of gRPC reflection.

use tonic::codec::CompressionEncoding::{Gzip, Zstd};
use tonic::service::Routes;
use tonic_reflection::server::{Builder, Error};

use super::MAX_REQUEST_BYTES;

pub fn add_reflection(routes: Routes) -> Result<Routes, Error> {
    let builder = || {
        Builder::configure()
            .register_encoded_file_descriptor_set(ludolph_proto::FILE_DESCRIPTOR_SET)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
            // Tools need these types to show the details of an error.
            .register_encoded_file_descriptor_set(tonic_types::pb::FILE_DESCRIPTOR_SET)
    };
    let v1 = builder().build_v1()?;
    let v1 = v1.max_decoding_message_size(MAX_REQUEST_BYTES);
    let v1alpha = builder().build_v1alpha()?;
    let v1alpha = v1alpha.max_decoding_message_size(MAX_REQUEST_BYTES);
    Ok(routes
        .add_service(v1.accept_compressed(Gzip).accept_compressed(Zstd))
        .add_service(v1alpha.accept_compressed(Gzip).accept_compressed(Zstd)))
}
