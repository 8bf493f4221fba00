from controller.cli.terminal import print_table


def test_a_table_lines_up_names_in_wide_characters(capsys):
    print_table([["Boiler", "t"], ["一号炉", "10"], ["B2", "5"]])
    assert capsys.readouterr().out.splitlines() == ["Boiler   t", "一号炉  10", "B2       5"]
