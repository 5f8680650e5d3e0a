//! What `ber` measures, and the forms that it gives it in.

use serde_json::{Value, json};

use crate::{Folder, column};

#[test]
fn the_table_json_csv_and_saved_file_hold_the_same_counts() {
    let (folder, sweep) = (Folder::new(), "ber --scheme ic,bd --snr -2,4 --bits 1e5 --seed 3");
    let points = folder.points(sweep);
    assert_eq!(column(&points, "scheme"), ["ic", "ic", "bd", "bd"]);
    assert_eq!(column(&points, "snr_db"), [-2.0, 4.0, -2.0, 4.0]);
    let (table, csv) =
        (folder.ends(0, &format!("{sweep} --out r.json")).0, folder.ends(0, &format!("{sweep} --csv")).0);
    let saved: Value = serde_json::from_str(&folder.read("r.json")).unwrap();
    assert_eq!(saved["settings"], json!({"scheme": ["ic", "bd"], "snr": [-2.0, 4.0], "bits": 100_000, "seed": 3}));
    assert!(csv.starts_with("scheme,antennas,users,modulation,snr_db,ebn0_db,bits,bit_errors,ber,"), "{csv}");
    for (index, point) in points.iter().enumerate() {
        let counts = [&point["bits"], &point["bit_errors"]].map(Value::to_string);
        assert_eq!(table.lines().nth(index + 1).unwrap().split_whitespace().collect::<Vec<_>>()[5..7], counts);
        assert_eq!(csv.lines().nth(index + 1).unwrap().split(',').collect::<Vec<_>>()[6..8], counts);
        assert_eq!(saved["points"][index]["bit_errors"], point["bit_errors"]);
    }
}

#[test]
fn a_point_counts_the_same_in_any_sweep_and_on_any_threads() {
    let folder = Folder::new();
    let alone = folder.points("ber --snr 6 --errors 5000 --threads 1");
    let among = folder.points("ber --scheme zf,ic --snr 0,6 --errors 5000 --threads 3");
    assert_eq!((&alone[0]["bits"], &alone[0]["bit_errors"]), (&among[3]["bits"], &among[3]["bit_errors"]));
}

#[test]
fn eb_n0_on_the_fixed_channel_gives_the_textbook_rate() {
    for point in
        Folder::new().points("ber --channel awgn --scheme ic,alamouti --modulation bpsk,qpsk --ebn0 4 --bits 2e6")
    {
        // Q(sqrt(2 * 10^0.4)). With 25,000 errors or more, 3% is over 4.5 standard errors.
        assert!((point["ber"].as_f64().unwrap() / 1.2501e-2 - 1.0).abs() < 0.03, "{point}");
    }
}

#[test]
fn another_number_takes_the_place_of_the_snr() {
    let folder = Folder::new();
    let points = folder.points("ber --snr 12 --csit-error-db=-20,-10 --plot k.svg");
    assert_eq!(column(&points, "csit_error_db"), [-20.0, -10.0]);
    assert!(points[0]["ber_high"].as_f64() < points[1]["ber_low"].as_f64());
    assert!(folder.read("k.svg").contains("Knowledge error (dB)"));
}

#[test]
fn a_coded_point_counts_blocks() {
    let points = Folder::new().points("ber --channel awgn --code-rate 1/2 --ebn0 0,3 --bits 1e5");
    assert_eq!((column(&points, "bler"), &points[0]["code_rate"]), (vec![json!(1.0), json!(0.0)], &json!(0.5)));
}

#[test]
fn a_mixed_sweep_keeps_what_each_scheme_can_serve_once() {
    let points = Folder::new().points("ber --scheme bd,svd,dual-ostbc --users 2,3 --ue-antennas 4 --bits 1");
    assert_eq!(column(&points, "scheme"), ["bd", "svd", "dual-ostbc"]);
    assert_eq!(column(&points, "ue_antennas"), [Value::Null, Value::Null, json!(4)]);
}

#[test]
fn says_how_much_of_a_trace_was_played() {
    let folder = Folder::new();
    let rows = (0..800).map(|row| format!("{},{},1,{}\n", row / 2, row % 2, row % 7));
    folder.write("h.csv", &rows.fold("time,ue,re,im\n".to_owned(), |text, row| text + &row));
    let run = |bits: &str| folder.ends(0, &format!("ber --trace h.csv --coherence 4096 --bits {bits}")).0;
    let short = run("1");
    assert!(short.contains("of the 400 matrices"), "{short}");
    let covering = short.split_once("--bits ").unwrap().1.split(' ').next().unwrap();
    assert!(run(covering).contains("played all 400 matrices"));
    folder.refuses("ber --trace h.csv --out ./h.csv", &["--out", "would be lost"]);
}

#[test]
fn users_with_one_channel_are_in_outage_and_a_line_says_why() {
    let folder = Folder::new();
    let rows = (0..8).map(|row| format!("{},{},{},1,{}\n", row / 4, row / 2 % 2, row % 2, row % 4));
    folder.write("twins.csv", &rows.fold("user,bs,ue,re,im\n".to_owned(), |text, row| text + &row));
    let sweep = "ber --trace twins.csv --snr 30 --bits 1e4";
    assert!(folder.ends(0, sweep).0.contains("in outage for 100% of their blocks: a link is dead, or the same"));
    let (csv, warning) = folder.ends(0, &format!("{sweep} --csv"));
    assert!(csv.contains(",outage,") && warning.contains("in outage"), "{csv}{warning}");
    assert_eq!(column(&folder.points(&format!("{sweep} --scheme ic,tdma-da")), "outage"), [1.0, 0.0]);
    assert!(!folder.ends(0, "ber --bits 1").0.contains("outage"));
}

#[test]
fn bad_input_is_refused_before_anything_runs() {
    let folder = Folder::new();
    let cases: [(&str, &[&str]); 8] = [
        ("--scheme ic,bd --antennas 3", &["bd", "--antennas 4"]),
        ("--scheme differential --modulation 16qam", &["PSK"]),
        ("--ue-antennas 3", &["dual-ostbc"]),
        ("--json --csv", &["--json", "--csv"]),
        ("--plot a.pdf", &["--plot", ".svg or .png"]),
        ("--plot a.png --snr 1,2 --phase-offset-deg 0:70", &["60 curves"]),
        ("--out nowhere/a.json", &["--out", "no folder nowhere"]),
        ("--out a.png", &["--plot"]),
    ];
    cases.iter().for_each(|(flags, phrases)| folder.refuses(&format!("ber --bits 1e15 {flags}"), phrases));
}
