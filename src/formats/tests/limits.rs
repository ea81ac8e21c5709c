use super::*;
use crate::formats::limits::{FILE_BYTES, ITEMS, KEYS, ROWS, UNMERGED_TERMS, compact};
use crate::game::VarId;

#[test]
fn input_past_the_size_limit_is_refused() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(FILE_BYTES as u64 + 1).unwrap();
    assert_refused(read_file(file.path(), Format::Native), "limit of 256 MiB");
}

#[test]
fn deep_nesting_is_refused() {
    for objective in ["(".repeat(100_000), "1^".repeat(100_000)] {
        let error = assert_refused(read(game_with(&objective, "x <= 1")), "nesting than the limit of 64");
        assert!(error.to_string().len() < 1_000, "a long line is shown in part");
    }
    assert_refused(read(format!("{{\"players\": {}", "[".repeat(100_000))), "nesting than the limit of 64");
    for value in ["[", "{ a = ", "{ a.b.c = "] {
        assert_refused(read(format!("players = {}", value.repeat(10_000))), "nesting than the limit of 64");
    }
    assert_refused(read("a.".repeat(10_000)), "nesting than the limit of 64");
}

#[test]
fn a_product_of_too_many_terms_is_refused_before_it_is_multiplied_out() {
    let names: Vec<String> = (0..3_200).map(|index| format!("v{index}")).collect();
    let variables: Vec<_> = names.iter().map(|name| serde_json::json!({"name": name, "type": "binary"})).collect();
    let player =
        serde_json::json!({"name": "p", "variables": variables, "minimize": format!("({})^2", names.join("+"))});
    let game = serde_json::json!({"version": 1, "players": [player]});
    assert_refused(read(game.to_string()), "more terms than the limit");
}

#[test]
fn numbers_cannot_grow_without_end() {
    let fractions: Vec<String> = (1..2_000).map(|k| format!("x/{}", 1_000_000_007_u64 + k)).collect();
    assert_refused(read(game_with(&fractions.join("+"), "x <= 1")), "common denominator");
    for objective in ["9^9^9", "((9^99)^99)^99", "1e-400*x", &"7".repeat(5_000), &format!("x{}", "/3".repeat(5_000))] {
        assert_refused(read(game_with(objective, "x <= 1")), "limit of 300 digits");
    }
    assert_refused(read(game_with("1e31*x", "x <= 1")), "limit of 1e30");
}

#[test]
fn bounds_that_square_one_another_are_refused() {
    let variables = (1..60).map(|k| format!("{{ name = 'v{k}', type = 'continuous' }}, ")).collect::<String>();
    let rows =
        |start: &str| (1..59).fold(format!("v1 <= {start}"), |rows, k| format!("{rows}\", \"v{} <= v{k}^2", k + 1));
    let game = |start| game_with("x", &rows(start)).replace("variables = [", &format!("variables = [{variables}"));
    assert_refused(read(game("3")), "bound");
    let small = read(game("1/3")).unwrap();
    assert_eq!(small.variables()[2].upper.to_string(), "1/81");
}

#[test]
fn declared_sizes_take_no_memory() {
    for (text, format, cause) in [
        ("2 99999999999999999999999\n1 1\n", Format::Knapsack, "more items than the limit"),
        ("1000 1000000\n", Format::Knapsack, "more variables than the limit"),
        ("100000 2\n", Format::Knapsack, "more terms than the limit"),
        ("size 1000000 1000000 value 1\n", Format::Quadratic, "more terms than the limit"),
        ("size 3000 3000 value 1\n", Format::Quadratic, "truncated"),
        ("size 9 4000000000 nnz 1 value 1 1 1\n", Format::Implementation, "more columns than the limit"),
    ] {
        assert_refused(read_as(text, format), cause);
    }
}

#[test]
fn a_flood_of_tiny_values_or_keys_is_refused() {
    assert_refused(read(format!("{{\"players\": [{}", "[],".repeat(ITEMS + 1))), "more items in one list");
    let keys = |pattern: &str| (0..=KEYS).map(|index| pattern.replace('#', &index.to_string())).collect::<String>();
    for text in [keys("k# = 1\n"), format!("{{{}", keys("\"k#\": 1,"))] {
        assert_refused(read(text), "more different keys than the limit");
    }
}

#[test]
fn a_player_without_variables_is_refused_before_the_next_is_read() {
    assert_refused(read("players = [{ name = 'a', variables = [], minimize = 0 }, 1]"), "\"a\" has no variables");
}

#[test]
fn too_many_mps_rows_are_refused_before_any_is_stored() {
    // Stored, the second row would be refused for its name.
    assert_refused(model("p.mps", &format!("ROWS\n{}", " L r\n".repeat(ROWS + 1))), "more constraints than the limit");
}

#[test]
fn a_repeated_matrix_entry_is_refused_before_its_section_ends() {
    let content = format!("ROWS\n N cost\nQUADOBJ\n{}", " x x 1\n".repeat(UNMERGED_TERMS));
    assert_refused(model("p.mps", &content), "given twice");
}

#[test]
fn repeated_terms_add_up_without_piling_up() {
    let (mut sum, count) = (Polynomial::default(), 5 * UNMERGED_TERMS);
    for _ in 0..count {
        compact(&mut sum);
        sum.linear.push((VarId::new(0), Number::ONE));
    }
    assert!(sum.linear.capacity() <= 2 * UNMERGED_TERMS);
    assert_eq!(sum.value(&[Number::ONE]), Number::from(count as i64));
}

#[test]
fn a_long_lp_file_is_checked_first_and_then_read_whole() {
    let content = "max\n x + [ x * y ] / 2\nst\n x + y <= 3\nend\n";
    let long = format!("\\{}\n{content}", "-".repeat(5 << 20));
    assert_eq!(model("p.lp", &long).unwrap(), model("p.lp", content).unwrap());
}
