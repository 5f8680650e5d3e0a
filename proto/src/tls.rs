//! Mutual TLS: a node's credentials, and the role that a certificate fixes.

pub(crate) mod causes;
pub(crate) mod role;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tokio_rustls::rustls::client::WebPkiServerVerifier;
use tokio_rustls::rustls::client::danger::ServerCertVerifier;
use tokio_rustls::rustls::crypto::{CryptoProvider, ring};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, UnixTime};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::sign::{CertifiedKey, SingleCertAndKey};
use tokio_rustls::rustls::version::TLS13;
use tokio_rustls::rustls::{self, ClientConfig, RootCertStore, ServerConfig};
use tokio_rustls::{TlsAcceptor, TlsConnector};

pub use self::role::Role;

/// The certificate of the cell's authority, in a node's folder.
pub const AUTHORITY_FILE: &str = "ca.pem";
/// The node's certificate, followed by any intermediate ones.
pub const CERTIFICATE_FILE: &str = "cert.pem";
/// The node's private key.
pub const KEY_FILE: &str = "key.pem";

/// Far more than any chain, so that a wrong file is not read to its end.
const MAX_FILE_BYTES: u64 = 1 << 20;
const HTTP2: &[u8] = b"h2";

/// Why credentials cannot be used.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say it")]
pub enum CredentialsError {
    #[error("cannot read {0:?}: {1}")]
    Unreadable(PathBuf, io::Error),
    #[error("{0:?} holds no {1} in PEM form")]
    NoPem(PathBuf, &'static str),
    #[error("{0:?} is damaged ({1})")]
    Damaged(PathBuf, rustls::Error),
    #[error("{0:?} {no_role}", no_role = role::NO_ROLE)]
    NoRole(PathBuf),
    #[error("{0:?} is not the key of {CERTIFICATE_FILE} ({1})")]
    WrongKey(PathBuf, rustls::Error),
    #[error("the certificate is {0}'s, not the emulator's")]
    NotEmulator(Role),
    #[error("{}", causes::of_own_certificate(.0))]
    Invalid(rustls::Error),
}

/// A node's certificate and key, and the one authority that it trusts.
#[derive(Clone, Debug)]
pub struct Credentials {
    role: Role,
    authority: Arc<RootCertStore>,
    identity: Arc<CertifiedKey>,
}

/// All that `folder`'s file `name` holds of one kind, which is at least one `what`.
fn read_pem<T: PemObject>(folder: &Path, name: &str, what: &'static str) -> Result<Vec<T>, CredentialsError> {
    let (path, mut bytes) = (folder.join(name), Vec::new());
    let read = File::open(&path).and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut bytes));
    read.map_err(|error| CredentialsError::Unreadable(path.clone(), error))?;
    let items = T::pem_slice_iter(&bytes).collect::<Result<Vec<_>, _>>().ok().filter(|items| !items.is_empty());
    items.ok_or(CredentialsError::NoPem(path, what))
}

impl Credentials {
    /// Reads the three files of a node's folder.
    pub fn load(folder: &Path) -> Result<Self, CredentialsError> {
        let chain: Vec<CertificateDer> = read_pem(folder, CERTIFICATE_FILE, "certificate")?;
        let key: PrivateKeyDer = read_pem(folder, KEY_FILE, "unencrypted private key")?.remove(0);
        let mut authority = RootCertStore::empty();
        for certificate in read_pem(folder, AUTHORITY_FILE, "certificate")? {
            authority
                .add(certificate)
                .map_err(|error| CredentialsError::Damaged(folder.join(AUTHORITY_FILE), error))?;
        }
        let role =
            Role::in_certificate(&chain[0]).ok_or_else(|| CredentialsError::NoRole(folder.join(CERTIFICATE_FILE)))?;
        let identity = CertifiedKey::from_der(chain, key, &provider())
            .map_err(|error| CredentialsError::WrongKey(folder.join(KEY_FILE), error))?;
        Ok(Self { role, authority: authority.into(), identity: identity.into() })
    }

    /// Checks that nodes would take these for the emulator's, now.
    pub fn check_emulator(&self) -> Result<(), CredentialsError> {
        if self.role != Role::Emulator {
            return Err(CredentialsError::NotEmulator(self.role));
        }
        let verifier = WebPkiServerVerifier::builder_with_provider(self.authority.clone(), provider());
        let verifier = verifier.build().expect("`load` found an authority");
        let (own, intermediates) = self.identity.cert.split_first().expect("`load` found a certificate");
        let verdict = verifier.verify_server_cert(own, intermediates, &self.role.server_name(), &[], UnixTime::now());
        verdict.map(drop).map_err(CredentialsError::Invalid)
    }

    pub(crate) fn connector(&self) -> TlsConnector {
        let mut config = ClientConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&TLS13])
            .expect("ring has TLS 1.3")
            .with_root_certificates(self.authority.clone())
            .with_client_cert_resolver(Arc::new(SingleCertAndKey::from(self.identity.clone())));
        config.alpn_protocols = vec![HTTP2.into()];
        Arc::new(config).into()
    }

    pub(crate) fn acceptor(&self) -> TlsAcceptor {
        let verifier = WebPkiClientVerifier::builder_with_provider(self.authority.clone(), provider());
        let mut config = ServerConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&TLS13])
            .expect("ring has TLS 1.3")
            .with_client_cert_verifier(verifier.build().expect("`load` found an authority"))
            .with_cert_resolver(Arc::new(SingleCertAndKey::from(self.identity.clone())));
        config.alpn_protocols = vec![HTTP2.into()];
        // A resumed session would skip the check of the certificate's dates.
        config.send_tls13_tickets = 0;
        Arc::new(config).into()
    }
}

#[allow(deprecated, reason = "the other provider adds post-quantum key exchange, and a long build of a C library")]
fn provider() -> Arc<CryptoProvider> {
    ring::default_provider().into()
}
