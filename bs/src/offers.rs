//! Which schemes a base station can run in a cell, and what each makes the downlink carry.

use blindlink_link::{Port, test_header_blocks};
use blindlink_mimo::{Predictor, Scheme, Transmitter};
use blindlink_modem::{Format, Traffic};
use blindlink_node::NodeError;
use blindlink_proto::v1;

use crate::Config;

/// A scheme that no cell of blind UEs can run.
#[derive(Debug, thiserror::Error)]
#[error("the services cannot run {scheme}: {why}. To simulate it, give `scheme={scheme}` to `blindlink ber`")]
pub struct SchemeError {
    scheme: Scheme,
    why: &'static str,
}

/// Refuses a scheme whose receiver is not a UE's.
pub fn check_scheme(scheme: Scheme) -> Result<(), SchemeError> {
    let why = match scheme {
        _ if scheme.has_dual_alamouti_receiver() => return Ok(()),
        _ if scheme.receiver_needs_channel() => "its receiver needs the channel, and a UE is never told the channel",
        _ => "its receiver is not the two additions that a UE makes",
    };
    Err(SchemeError { scheme, why })
}

fn offer(scheme: Scheme, config: &Config, format: &Format, antennas: usize) -> Result<v1::Offer, NodeError> {
    check_scheme(scheme).map_err(NodeError::unfit)?;
    Transmitter::new(format, antennas, scheme).map_err(NodeError::unfit)?;
    let traffic = if config.link.is_some() {
        Port::check(format).map_err(NodeError::unfit)?;
        // The uplink is interference cancellation, whatever the downlink is.
        Scheme::UplinkIc.check(antennas, format.users).map_err(NodeError::unfit)?;
        Traffic::Link
    } else if scheme == Scheme::TdmaDa {
        test_header_blocks(format).map_err(NodeError::unfit)?;
        Traffic::Addressed
    } else {
        Traffic::Test
    };
    let peak_db = (scheme == Scheme::IcLevel).then_some(config.peak_db);
    Ok(v1::Offer { scheme: scheme.name().into(), traffic: v1::Traffic::from(traffic).into(), peak_db })
}

/// The configured scheme, and then the others that an operator could switch to.
pub(crate) fn offers(config: &Config, format: &Format, antennas: usize) -> Result<v1::Offers, NodeError> {
    let files = config.link.as_ref().map_or(0, |transfers| transfers.send.len());
    if files > format.users {
        let users = format.users;
        let advice = "give one for each user, or raise `users`";
        return Err(NodeError::Unfit(format!("`send` names {files} files for {users} users: {advice}")));
    }
    let offer = |scheme| offer(scheme, config, format, antennas);
    let mut offers = vec![offer(config.scheme)?];
    offers.extend(Scheme::ALL.iter().filter(|scheme| **scheme != config.scheme).flat_map(|scheme| offer(*scheme)));
    let predict = match Predictor::check(format, antennas) {
        Err(too_large) if config.predict => return Err(NodeError::unfit(too_large)),
        fits => fits.ok().map(|()| config.predict),
    };
    Ok(v1::Offers { offers, predict })
}
