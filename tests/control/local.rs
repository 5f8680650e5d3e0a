//! A local cell as a second front end drives it: through the crates, with typed results.

use std::future::pending;

use blindlink_operator::{Error, Goal, LocalCell, Program};
use blindlink_proto::tls::Role;
use blindlink_scenario::{Settings, schemas};

use crate::common::{Process, json};

async fn start(values: &[(&str, &str)], left_out: &[Role]) -> Result<(LocalCell, Goal), Error> {
    let settings = Settings::new(schemas::DEMO, values.iter().copied()).unwrap();
    let mut plan = settings.local_cell().unwrap();
    plan.left_out = left_out.to_vec();
    let program = Program { path: env!("CARGO_BIN_EXE_blindlink").into(), arguments: Vec::new(), log: |_, _| {} };
    Ok((LocalCell::start(plan, program, pending()).await?, settings.goal().unwrap()))
}

#[tokio::test]
async fn it_counts_what_the_demo_does_with_a_ue_of_the_callers_and_measures_again_after_a_change() {
    let (mut cell, goal) = start(&[("snr", "4"), ("frame", "2048"), ("bits", "2e5")], &[Role::Ue(1)]).await.unwrap();
    let _own_ue = Process::start(&format!("ue --stop-with-stdin --id 1 --air {}", cell.ue_address()));
    let first = cell.measure(&goal, pending(), drop).await.unwrap();
    let demo = json("demo --snr 4 --frame 2048 --bits 2e5");
    assert!(first.last.users.iter().all(|user| demo["users"][user.id]["bit_errors"] == user.bit_errors), "{first:?}");

    let change = Settings::new(schemas::CONTROL, [("csit", "none")]).unwrap().change_request().unwrap().unwrap();
    let last_change = blindlink_operator::change(cell.air(), change).await.unwrap();
    let second = cell.measure(&Goal { last_change, ..goal }, pending(), drop).await.unwrap().last;
    assert_eq!((second.setting.first_frame, second.setting.csit, second.frames), (last_change, "none", 49));
    // Which frames these are is not fixed, and each has its own luck: 49 of them give 0.5 to within 0.03.
    assert!(second.users.iter().all(|user| user.ber > Some(0.25)), "{second:?}");

    let air = cell.air().clone();
    cell.stop().await.unwrap();
    assert!(matches!(blindlink_operator::status(&air).await, Err(Error::Unreachable { .. })));
}

#[tokio::test]
async fn an_emulator_that_refuses_its_settings_is_an_error_of_the_input() {
    let error = start(&[("trace", "/nonexistent/h.npy")], &[]).await.err().unwrap();
    assert!(error.is_input() && error.to_string().contains("h.npy"), "{error}");
}
