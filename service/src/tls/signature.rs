//! A handshake's signature, which proves that the peer has its certificate's key.
//!
//! rustls's own functions would refuse a certificate of version 1, so these use only its public key.

use tokio_rustls::rustls::client::danger::HandshakeSignatureValid;
use tokio_rustls::rustls::crypto::verify_tls13_signature_with_raw_key;
use tokio_rustls::rustls::sign::public_key_to_spki;
use tokio_rustls::rustls::{CertificateError, DigitallySignedStruct, Error};

use super::PROVIDER;
use super::certificate::parse;

pub type SignatureResult = Result<HandshakeSignatureValid, Error>;

pub fn tls13(
    message: &[u8],
    certificate: &[u8],
    signed: &DigitallySignedStruct,
) -> SignatureResult {
    let certificate = parse(certificate)?;
    let key = certificate.public_key().raw.into();
    let algorithms = &PROVIDER.signature_verification_algorithms;
    verify_tls13_signature_with_raw_key(message, &key, signed, algorithms)
}

/// A signature scheme of TLS 1.2 does not name the curve, so the algorithm is chosen by the key.
pub fn tls12(
    message: &[u8],
    certificate: &[u8],
    signed: &DigitallySignedStruct,
) -> SignatureResult {
    let certificate = parse(certificate)?;
    let key = certificate.public_key();
    let bits = &*key.subject_public_key.data;
    let schemes = PROVIDER.signature_verification_algorithms.mapping.iter();
    let algorithm = schemes
        .filter(|(scheme, _)| *scheme == signed.scheme)
        .flat_map(|(_, algorithms)| *algorithms)
        .find(|algorithm| *public_key_to_spki(&algorithm.public_key_alg_id(), bits) == *key.raw);
    match algorithm.map(|it| it.verify_signature(bits, message, signed.signature())) {
        Some(Ok(())) => Ok(HandshakeSignatureValid::assertion()),
        _ => Err(CertificateError::BadSignature.into()),
    }
}
