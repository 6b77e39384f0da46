from sleepbench.report._abbreviations import abbreviations_in, with_abbreviations

PAGE = "<h1>Title</h1><h2>RFR</h2><h2>Its PPV</h2><footer></footer>"


def test_only_the_abbreviations_that_a_reader_sees_are_explained():
    page = '<script>"EDR"</script><a href="data:,ODI">The RFR of an ADAPTER</a>'
    assert abbreviations_in(page) == "Abbreviations: RFR, respiratory flow reduction."


def test_an_explanation_leaves_no_abbreviation_of_its_own():
    assert "receiver operating characteristic" in abbreviations_in("AUC")


def test_they_stand_once_above_the_first_section_or_at_the_end():
    page, ending = with_abbreviations(PAGE), with_abbreviations(PAGE, at_the_end=True)
    assert page.count("Abbreviations") == 1
    assert page.index("positive predictive value") < page.index("<h2")
    assert ending.index("Its PPV") < ending.index("Abbreviations") < ending.index("<footer>")


def test_a_page_without_any_is_unchanged():
    assert with_abbreviations("<h2>Sleep</h2>") == "<h2>Sleep</h2>"
