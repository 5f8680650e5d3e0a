//! Compiles the protocol with protox, so that a build needs no `protoc`.

use std::error::Error;
use std::path::PathBuf;

use prost::Message;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=blindlink");
    let descriptors = protox::compile(["blindlink/v1/operator.proto"], ["."])?;
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    std::fs::write(out.join("descriptors.bin"), descriptors.encode_to_vec())?;
    let ue_descriptors = protox::compile(["blindlink/v1/ue.proto"], ["."])?;
    std::fs::write(out.join("ue_descriptors.bin"), ue_descriptors.encode_to_vec())?;
    // `ctl --json` prints these as they are.
    let printed = ["BridgeStatus", "BridgeDirection", "BridgePort"].into_iter();
    printed
        .fold(tonic_prost_build::configure(), |build, name| {
            build.message_attribute(name, "#[derive(serde::Serialize)]")
        })
        .bytes(".")
        .btree_map(".")
        .build_transport(false)
        .codec_path("crate::codec::Codec")
        .compile_fds(descriptors)?;
    Ok(())
}
