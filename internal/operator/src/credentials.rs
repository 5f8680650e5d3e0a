//! Making a cell's credentials for mutual TLS: a folder for each role.

use std::fs::{DirBuilder, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use blindlink_proto::tls::{AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE, Role};
use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DnType, ExtendedKeyUsagePurpose, IsCa, KeyPair,
    KeyUsagePurpose,
};
use tempfile::TempPath;

use crate::Error;

const DAY: Duration = Duration::from_secs(24 * 3600);

/// The files that [`write()`] makes.
pub fn paths(folder: &Path, users: u32) -> Vec<PathBuf> {
    let files =
        |role: Role| [AUTHORITY_FILE, KEY_FILE, CERTIFICATE_FILE].map(|name| folder.join(role.name()).join(name));
    Role::all(users).flat_map(files).collect()
}

/// Makes the credentials of a new cell. Its authority's key is forgotten, so that nobody can add to them.
///
/// Every file is written before any is renamed, so that a full disk leaves an earlier cell as it was.
pub fn write(folder: &Path, users: u32, days: u32) -> Result<(), Error> {
    let cannot_write = |path: &Path| Error::cannot(format!("write {path:?}"));
    std::fs::create_dir_all(folder).map_err(cannot_write(folder))?;
    let (paths, texts) = (paths(folder, users), issue(users, days).map_err(Error::library)?);
    let staged = paths.iter().zip(&texts).map(|(path, text)| stage(path, text).map_err(cannot_write(path)));
    for (staged, path) in staged.collect::<Result<Vec<_>, _>>()?.into_iter().zip(&paths) {
        staged.persist(path).map_err(|failed| cannot_write(path)(failed.error))?;
    }
    Ok(())
}

fn stage(path: &Path, text: &str) -> io::Result<TempPath> {
    let folder = path.parent().expect("each file is in its role's folder");
    DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
    let permissions = Permissions::from_mode(if path.ends_with(KEY_FILE) { 0o600 } else { 0o644 });
    let mut staged = tempfile::Builder::new().permissions(permissions).tempfile_in(folder)?;
    staged.write_all(text.as_bytes())?;
    Ok(staged.into_temp_path())
}

/// The files' texts, in the order of [`paths`].
fn issue(users: u32, days: u32) -> Result<Vec<String>, rcgen::Error> {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
    let now = rcgen::date_time_ymd(1970, 1, 1) + now;
    let subject = |name: String, dns_names: Vec<String>| {
        let mut subject = CertificateParams::new(dns_names)?;
        subject.distinguished_name.push(DnType::CommonName, name);
        // Another host's clock may be behind.
        (subject.not_before, subject.not_after) = (now - DAY, now + DAY * days);
        Ok::<_, rcgen::Error>(subject)
    };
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
        files.extend([authority.pem(), key.serialize_pem(), node.signed_by(&key, &authority)?.pem()]);
    }
    Ok(files)
}
