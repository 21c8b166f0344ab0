use lockstep_trace::{Format, read_all};

use crate::support::*;

const CLEAN: &str = "A Speed(3); B Rate(1.5) Name(\"x y\")";

#[test]
fn tables_as_people_save_them() {
    let texts = [
        "A,B,Speed,Rate,Name\n1,0,3,,\n0,1,,1.5,x y\n",
        "A,B,Speed,Rate,Name\r1,0,3,,\r0,1,,1.5,x y",
        "\u{feff}A;B;Speed;Rate;Name\r\n1;0;3;;\r\n0;1;;1,5;x y\r\n",
        "sep=;\nA;B;Speed;Rate;Name\n1;0;3;;\n0;1;;1,5;x y\n",
        "A\tB\tSpeed\tRate\tName\n1\t0\t3\t\t\n0\t1\t\t1,5\tx y\n",
        "A,B,Speed,Rate,Name\n1,0,3,,\n0,1,,\"1,5\",x y\n",
        "Test of A, Monday,,,\n\nA,B,Speed,Rate,Name\n1,0,3,,\n0,1,,1.5,x y\n",
        "Monday;;;;\nA;B;Speed;Rate;Name\n1;0;3;;\n0;1;;1,5;x y\n",
        "Name,Rate,Speed,B,A\n,,3,0,1\nx y,1.5,,1,0\n",
        " A , B ,Speed\u{a0},Rate,Name\n 1 ,0, 3\u{a0}, , \n0,1,,1.5, \"x y\" \n",
        "\"A\",\"B\",\"Speed\",\"Rate\",\"Name\"\n\"1\",\"0\",\"3\",\"\",\"\"\n\"0\",\"1\",\"\",\"1.5\",\"x y\"\n",
        "A,B,Speed,Rate,Name\nTRUE,FALSE,3.0,,\nfalse,True,,1.5E+00,x y\n",
        "A,B,Speed,Rate,Name\nx,,3,,\n,X,,1.5,x y\n\n\n",
        "a,b,SPEED,rate,name\n1,0,3,,\n0,1,,1.5,x y\n",
        "A,B,Speed,Rate,Name,,\n1,0,3,,,,\n\n,,,,,,\n0,1,,1.5,x y,,\n,,,,,,\n",
        ",A,B,Speed,Rate,Name,Notes\n0,1,0,3,,,\"two\nlines\"\n1,0,1,,1.5,x y,\n",
    ];
    let cases = texts.map(|text| (text, CLEAN));
    assert_reads(Some(Format::Csv), &cases);
    assert_reads(None, &cases);
}

#[test]
fn spaces_between_thousands_mean_nothing_else() {
    assert_reads(
        Some(Format::Csv),
        &[("Speed;Rate\n-12\u{a0}000;1'234,5\n", "Speed(-12000) Rate(1234.5)")],
    );
}

#[test]
fn a_file_with_no_trace_is_warned_of() {
    for text in ["", "A,B,Speed,Rate,Name\n"] {
        let (_, warnings) = try_brief(&car(), Some(Format::Csv), text.as_bytes()).unwrap();
        assert_eq!(warnings, ["line 1: the file has no trace"]);
    }
}

#[test]
fn traces_results_and_errors_have_columns() {
    let text =
        "trace,instant,A,O,Level,error\nup,0,1,1,7,\n,1,0,0,,\ndown,0,1,,,non-constructive\n";
    assert_reads(None, &[(text, "A > O Level(7); > | A ! non-constructive")]);
}

#[test]
fn an_empty_row_is_an_instant_only_where_absence_is_left_blank() {
    let (read, warnings) = try_brief(&car(), Some(Format::Csv), &b"A,B\nx,\n,\n,x\n"[..]).unwrap();
    assert_eq!(read, "A; ; B");
    assert!(
        warnings.iter().any(|warning| warning.starts_with("line 3: an empty row")),
        "{warnings:?}"
    );
    assert_reads(
        Some(Format::Csv),
        &[
            ("A,B\n1,0\n,\n0,1\n", "A; B"),
            ("instant,A\n0,x\n,\n1,\n", "A; "),
            ("A\nx\n\nx\n\n", "A; ; A"),
        ],
    );
}

#[test]
fn what_is_ambiguous_is_refused() {
    assert_refuses(
        Format::Csv,
        &[
            ("A,B\nx,\n,\n0,1\n", 3, "could be an instant or not"),
            ("A,Speed\n1,\"1,234\"\n", 2, "thousands"),
            ("A;Speed\n1;1.000\n", 2, "thousands"),
            ("A;Speed\n1;1 00\n", 2, "thousands"),
            ("A,Rate\n1,\"1,234\"\n", 2, "thousands"),
            ("A;Rate\n1;1,5\n1;1.234\n", 3, "one decimal mark"),
            ("A,Rate\n1,1,5\n", 2, "under no heading"),
            ("A,B\n1\n", 2, "only 1"),
            ("A,B\n2,0\n", 2, "neither present"),
            ("A,Sped\n1,3\n", 1, "Speed has no column"),
            ("A,B,A\n1,0,1\n", 1, "two columns"),
            ("1,0\n0,1\n", 1, "no header"),
            ("instant,A\n0,1\n2,1\n", 3, "instant 1 is due"),
            ("trace,A\na,1\nb,1\na,1\n", 4, "goes on after another"),
            ("A,Name\n1,\"x\n", 2, "not closed"),
        ],
    );
    let twins = interface("go Go", "");
    assert!(try_brief(&twins, Some(Format::Csv), &b"go,GO\n1,1\n"[..]).is_err());
    assert_eq!(try_brief(&twins, Some(Format::Csv), &b"Go,go\n1,0\n"[..]).unwrap().0, "Go");
}

#[test]
fn an_output_with_no_column_is_not_compared() {
    let stated = read_all(&b"A,O\n1,1\n"[..], &car()).unwrap().remove(0).remove(0);
    let actual = |text: &str| read(&car(), text.as_bytes()).remove(0).remove(0).1.unwrap();
    assert_eq!(stated.difference(&car(), &actual("% Output: O Level(1)\n;")), None);
    assert!(stated.difference(&car(), &actual("% Output: Level(1)\n;")).is_some());
}

#[test]
fn strings_stay_text_in_a_spreadsheet() {
    let ports = interface("S:string", "");
    let strings = ["=1+1", "@cmd", "-2", "007", "TRUE", "Mar 3", "", "plain"];
    let esi = strings.map(|text| format!("S(\"{text}\");")).concat();
    let table = write(&ports, Format::Csv, &read(&ports, esi.as_bytes())).unwrap();
    let table = String::from_utf8(table).unwrap();
    let cells: Vec<&str> = table.lines().skip(1).filter_map(|row| row.split(',').nth(2)).collect();
    assert_eq!(cells, ["'=1+1", "'@cmd", "'-2", "'007", "'TRUE", "'Mar 3", "'", "plain"]);
}
