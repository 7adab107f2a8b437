from hyflow.report import look


def test_names_stay_text(tmp_path):
    names = [r"$\nosuchcommand{$", "_hidden", "熱"]
    with look.figure(tmp_path / "plots" / "a.png", 3, 2) as figure:
        axes = figure.subplots()
        axes.set_title(names[0])
        look.legend(axes, {name: axes.plot([0, 1])[0] for name in names})
    assert [text.get_text().strip() for text in axes.get_legend().get_texts()] == names
    assert (tmp_path / "plots" / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_technology_keeps_its_colour_unless_it_is_taken():
    assert look.colour("Gas boiler 2") == look.colour("boiler") != look.colour("gas")
    chosen = look.colours(["boiler", "wood_boiler", "mill"])
    assert chosen["boiler"] == look.colour("boiler")
    assert len(set(chosen.values())) == 3
