//! Mutual TLS on the command line: finding a node's credentials, and making a cell's.

use std::path::PathBuf;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use blindlink_proto::tls::{AUTHORITY_FILE, CERTIFICATE_FILE, Credentials, KEY_FILE, Role};
use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DnType, ExtendedKeyUsagePurpose, IsCa, KeyPair,
    KeyUsagePurpose,
};

use crate::error::Failure;
use crate::settings::Settings;
use crate::settings::keys::CREDENTIALS;

mod store;

pub use store::{paths, write};

const DAY: Duration = Duration::from_secs(24 * 3600);

/// What `--credentials` names. In a whole cell's folder, that is the part for `role`.
pub fn load(settings: &Settings, role: Role) -> Result<Option<Credentials>, Failure> {
    let Some(given) = settings.get::<PathBuf>(&CREDENTIALS) else { return Ok(None) };
    let origin = settings.origin(&CREDENTIALS);
    let is_absent = |folder: &PathBuf| matches!(folder.join(CERTIFICATE_FILE).try_exists(), Ok(false));
    let folder = [given.clone(), given.join(role.name())].into_iter().find(|folder| !is_absent(folder));
    let folder = folder.ok_or_else(|| {
        Failure::input(format!(
            "{origin}: {given:?} holds neither {CERTIFICATE_FILE} nor {}/{CERTIFICATE_FILE}: name a folder that \
             `blindlink certs` made, with enough --users",
            role.name()
        ))
    })?;
    let credentials = Credentials::load(&folder).map_err(|problem| Failure::input(format!("{origin}: {problem}")))?;
    Ok(Some(credentials))
}

/// One file of a cell's credentials.
pub struct Pem {
    role: Role,
    name: &'static str,
    text: String,
}

/// The credentials of a new cell. Its authority's key is forgotten, so that nobody can add to them.
pub fn issue(users: u32, days: u32) -> Result<Vec<Pem>, Failure> {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
    let now = rcgen::date_time_ymd(1970, 1, 1) + now;
    let subject = |name: String, dns_names: Vec<String>| {
        let mut subject = CertificateParams::new(dns_names)?;
        subject.distinguished_name.push(DnType::CommonName, name);
        // Another host's clock may be behind.
        (subject.not_before, subject.not_after) = (now - DAY, now + DAY * days);
        Ok::<_, rcgen::Error>(subject)
    };
    let make = || {
        let key = KeyPair::generate()?;
        // A name of its own lets a peer tell another cell's certificate from a forged one.
        let cell: String = key.public_key_raw()[1..9].iter().map(|byte| format!("{byte:02x}")).collect();
        let mut authority = subject(format!("blindlink cell {cell}"), Vec::new())?;
        authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        authority.key_usages = vec![KeyUsagePurpose::KeyCertSign];
        let authority = CertifiedIssuer::self_signed(authority, key)?;
        let mut files = Vec::new();
        for role in Role::all(users) {
            let (mut node, key) = (subject(role.name(), vec![role.dns_name()])?, KeyPair::generate()?);
            node.is_ca = IsCa::ExplicitNoCa;
            node.use_authority_key_identifier_extension = true;
            node.key_usages = vec![KeyUsagePurpose::DigitalSignature];
            node.extended_key_usages = vec![ExtendedKeyUsagePurpose::ClientAuth];
            node.extended_key_usages.extend((role == Role::Emulator).then_some(ExtendedKeyUsagePurpose::ServerAuth));
            files.extend([
                Pem { role, name: AUTHORITY_FILE, text: authority.pem() },
                Pem { role, name: KEY_FILE, text: key.serialize_pem() },
                Pem { role, name: CERTIFICATE_FILE, text: node.signed_by(&key, &authority)?.pem() },
            ]);
        }
        Ok(files)
    };
    make().map_err(|error: rcgen::Error| Failure::other(format!("cannot make the certificates: {error}")))
}
