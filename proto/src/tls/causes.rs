//! Why a handshake failed, in words for the person at each end.

use std::io;

use tokio_rustls::rustls::{AlertDescription as Alert, CertificateError as Flaw, Error};

const RENEW: &str = "make new credentials with `blindlink certs`, and check the hosts' clocks";
const ONE_CELL: &str = "give every node its folder from the same run of `blindlink certs`";

/// What is wrong with a certificate, and the way out.
fn flaw(flaw: &Flaw) -> String {
    match flaw {
        Flaw::Expired | Flaw::ExpiredContext { .. } => format!("has expired: {RENEW}"),
        Flaw::NotValidYet | Flaw::NotValidYetContext { .. } => "is not valid yet: check the hosts' clocks".into(),
        Flaw::UnknownIssuer | Flaw::BadSignature => format!("is from another cell: {ONE_CELL}"),
        Flaw::NotValidForName | Flaw::NotValidForNameContext { .. } => "names another role".into(),
        other => format!("is unusable: {other}"),
    }
}

/// The same, as far as the other end's alert tells it.
fn alert(alert: Alert) -> Option<String> {
    match alert {
        Alert::CertificateExpired => Some(format!("has expired or is not valid yet: {RENEW}")),
        Alert::UnknownCA | Alert::DecryptError => Some(flaw(&Flaw::UnknownIssuer)),
        Alert::BadCertificate | Alert::UnsupportedCertificate | Alert::CertificateUnknown => Some("is unusable".into()),
        _ => None,
    }
}

fn tls_error(error: &io::Error) -> Option<&Error> {
    error.get_ref()?.downcast_ref()
}

pub(crate) fn of_own_certificate(error: &Error) -> String {
    match error {
        Error::InvalidCertificate(found) => format!("the certificate {}", flaw(found)),
        other => other.to_string(),
    }
}

/// For the listener's log. `None` where the connection merely broke.
pub(crate) fn at_listener(error: &io::Error) -> Option<String> {
    let error = tls_error(error)?;
    let known = match error {
        Error::NoCertificatesPresented => Some("it has no certificate: give it one from `blindlink certs`".into()),
        Error::InvalidCertificate(found) => Some(format!("its certificate {}", flaw(found))),
        Error::AlertReceived(sent) => {
            alert(*sent).map(|text| format!("it says that the emulator's certificate {text}"))
        }
        _ => None,
    };
    Some(known.unwrap_or_else(|| format!("the TLS handshake failed: {error}")))
}

/// For the one who dialled. `None` where the connection merely broke, and dialling again may help.
pub(crate) fn at_dialer(error: &io::Error) -> Option<String> {
    let error = tls_error(error)?;
    let known = match error {
        Error::InvalidCertificate(found) => Some(format!("the emulator's certificate {}", flaw(found))),
        Error::AlertReceived(sent) => alert(*sent).map(|text| format!("this node's certificate {text}")),
        Error::InvalidMessage(_) => {
            Some("the listener has no TLS: give `credentials` to both ends or to neither".into())
        }
        _ => None,
    };
    Some(known.unwrap_or_else(|| format!("the TLS handshake failed: {error}")))
}
