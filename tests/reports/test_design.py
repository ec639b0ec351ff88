"""What is understood of a study's animals, groups and visits, from tables as labs keep them."""

import random

import pytest


def visits(names, heading="session", order=1):
    """Two mice whose threshold rises by 10 dB at each visit."""
    rows = [f'{20 + 10 * i},m{m},"{name}"' for m in (1, 2) for i, name in enumerate(names)]
    return "|".join([f"mouse,{heading}", *rows[::order]])


@pytest.mark.parametrize(
    "names",
    [
        "28/02;13/03",
        "12/28/23;1/13/24",
        "1.3.2024;2.4.2024;1.5.2024",
        "01/02/2024;03/04/2024",
        "2024-02-28 09:00:00;2024-02-28 14:00:00;2024-03-01 08:00:00",
        "March 28, 2024;11th April 2024;Sept 2, 2024",
        "Nov 2023;Jan 2024",
        "9:30;11:00;1:15 pm",
        "Pre-exposure;immediately after;2 h post;1 day post;2 wk post",
        "baseline;30 min;24h;1w;1 week 3 days;3m;1 yr",
        "pre;15m;2h",
        "Day -7;Day 0;Day 2;Day 10",
        "Day-1;Day-7;Day-14",
        "baseline;Day-1;Day-7",
        "pre;post-1d;post-14d",
        "pre;post1;post2;post10",
        "2 days before;1 day after",
        "P9;P21;8 weeks;6 months",
        "naive;1dpi;14dpi",
        "before;during;after;recovery",
        "pre;post;final",
        "pre;1 day;2 weeks;terminal",
        "vorher;nachher",
        "T0;T1;T2;T10",
        "-1;0;7;14",
        "0;24 h;7 d",
        "0.5 h;1,5 h;12 h",
        "Control;noise",
        "30 m;2 h;1 w",
        "2 h;1 m;3 m",
        "4-5 weeks;10-12 weeks",
        "one week;two weeks;one month",
        "Wed 28/02/2024;Wed 13/03/2024",
        "Jan;Feb;Mar",
        "I;II;IV;V",
        "young;middle-aged;old",
        "first;second;third",
    ],
)
def test_visits_are_ordered_by_their_meaning(understand, names):
    names = names.split(";")
    for order in 1, -1:
        study = understand(visits(names, order=order))
        assert (study.design.visits.order, study.design.baseline) == (names, names[0])
        assert study.shifts == [10.0 * i for i in range(1, len(names)) for _ in "ab"]


@pytest.mark.parametrize(
    ("names", "heading"),
    [
        ("03/04/2024;04/03/2024", "date"),
        ("28/12;13/01", "date"),
        ("28. März 2024;11. Mai 2024", "date"),
        ("8 wk;1 day post", "visit"),
        ("saline;2 weeks", "visit"),
        ("intact;post", "visit"),
    ],
)
def test_an_order_that_cannot_be_told_is_asked_for(understand, names, heading):
    names = names.split(";")
    study = understand(text := visits(names, heading, -1))
    assert "--baseline" in study.asked and not study.shifts
    told = understand(text, baseline=names[0].upper())
    assert (told.asked, told.shifts, told.design.visits.order) == ("", [10, 10], names)
    assert "no visit 'x'" in understand(text, baseline="x").asked


def test_other_names_go_as_the_table_lists_them(understand):
    study = understand(visits(["saline", "drug"], "condition"))
    assert study.shifts == [10, 10] and "'saline', is the baseline" in study.said
    mixed = "mouse,visit|20,m1,saline|30,m1,drug|30,m2,drug|20,m2,saline"
    assert "different orders" in understand(mixed).asked


@pytest.mark.parametrize(
    ("heading", "names"),
    [
        ("Side", "L;R"),
        ("Ohr", "links;rechts"),
        ("Freq (kHz)", "8;16"),
        ("tone", "8 kHz;16 kHz"),
        ("stimulus", "click;noise"),
        ("Cage #", "D1;D2"),
        ("genotype", "pre;post"),
        ("sex", "m;f"),
        ("run", "1;2"),
        ("weight (g)", "21;23"),
    ],
)
def test_what_is_never_a_visit(understand, heading, names):
    assert not understand(visits(names.split(";"), heading)).shifts


def test_animals_with_dates_of_their_own(understand):
    text = (
        "mouse,date|20,a,2024-01-10|60,a,2024-01-11|40,a,2024-01-24"
        "|20,b,2024-02-01|40,b,2024-02-16|20,c,2024-01-24|60,c,2024-01-25|40,c,2024-02-06"
    )
    study = understand(text)
    assert study.design.visits.order == ["day 0", "day 1", "day 13–15"]
    assert study.shifts == [40, 40, 20, 20, 20] and "fewer visits: b" in study.said


def test_the_planned_visit_counts_and_not_its_date_or_the_age(understand):
    rows = (
        f"{20 + 9 * i},m{m},2024-0{m}-1{i},P{30 + m + 7 * i},{phase},{day}"
        for m in (1, 2, 3)
        for i, (phase, day) in enumerate([("pre", "D-1"), ("post", "D1"), ("post", "D14")])
    )
    study = understand("|".join(["mouse,date,age,phase,day", *rows]), groups=["phase"])
    assert (study.design.visit, study.design.columns) == ("day", [])
    assert study.shifts == [9] * 3 + [18] * 3


def test_ages_and_clock_times_of_their_own(understand):
    ages = understand("mouse,age|20,a,P56|50,a,P70|20,b,P58|60,b,P73|20,c,P55|70,c,P69")
    assert (ages.design.visits.order, sorted(ages.shifts)) == (["day 0", "day 14–15"], [30, 40, 50])
    text = "mouse,time,date|20,a,14:00,2024-01-05|50,a,9:00,2024-01-19"
    assert understand(text).shifts == [30]


def test_columns_that_contradict_each_other(understand):
    assert "different orders" in understand("mouse,day,month|20,a,28,2|50,a,13,3").asked
    rows = "20,a,pre,1 Mar|50,a,post,9 Mar|20,b,pre,1 Mar|50,b,post,9 Mar"
    rows += "|50,c,pre,9 Mar|20,c,post,1 Mar"
    assert "visits of c in different orders" in understand(f"mouse,visit,date|{rows}").said


def test_one_visit_in_two_spellings(understand):
    study = understand("mouse,visit|20,a,pre|50,a,24 h|20,b,Baseline|50,b,Day 1")
    assert (study.design.visits.order, study.shifts) == (["pre", "24 h"], [30, 30])


def test_an_animal_without_a_baseline_is_named(understand):
    study = understand("mouse,visit|20,a,pre|50,a,d1|40,a,d7|50,b,d1|40,b,d7")
    assert (
        study.shifts == [30, 20] and "no match at the baseline, and so no shift: b d1" in study.said
    )


@pytest.mark.parametrize(
    ("text", "animals", "shifts", "word"),
    [
        ("mouse,group,day|20,1,WT,0|50,1,WT,7|30,1,KO,0|80,1,KO,7", 2, [30, 50], "recur"),
        ("mouse,group,date|20,1,WT,2024-01-05|60,1,KO,2024-01-09", 2, [], "recur"),
        ("mouse,sex,age|20,1,m,1 mo|60,1,f,3 mo", 2, [], "recur"),
        ("cage,mouse,date|20,A,1,2024-01-05|60,B,1,2024-01-09", 2, [], "recur"),
        ("cage,mouse,visit|20,A,1,pre|60,B,1,post", 1, [40], "change their 'cage'"),
        ("mouse,group,day|20,a,noise,0|60,a,nosie,7|20,b,noise,0", 3, [], "a (noise, nosie)"),
        ("mouse,visit|20,M-01,pre|60,m1,post|20,1.1,pre|60,1.10,post", 3, [40], "'m1' is taken as"),
        ("animal,id,visit|20,mouse,a,pre|60,mouse,a,post|20,mouse,b,pre", 2, [40], ""),
        ("Ear tag,visit|20,#12,pre|60,12,post", 1, [40], ""),
        ("mouse,visit|20,a,pre|30,a,pre|60,a,post", 1, [35], "averaged as repeats"),
        ("mouse,site|20,1,A|60,1,B|20,2,A|60,2,B", 4, [], "recur under 'site'"),
        ("mouse|20,a_L|60,a_R|20,NA|30,NA", 4, [], "ears of one"),
        ("mouse,weight|20,a,21|60,a,23", 1, [], "differ in 'weight'"),
        ("who,visit|20,a,pre|60,a,post|20,b,pre|60,b,post", 4, [], "--animal"),
    ],
)  # fmt: skip
def test_who_is_the_same_animal(understand, text, animals, shifts, word):
    study = understand(text)
    assert (study.animals, study.shifts, study.asked) == (
        animals,
        shifts,
        "",
    ) and word in study.said


def test_two_columns_that_could_name_the_animal(understand):
    text = "mouse,animal id,visit|20,1,a,pre|60,1,a,post|30,1,b,pre|50,1,b,post|30,2,c,pre"
    assert "--animal" in understand(text).asked
    assert sorted(understand(text, animal="animal id").shifts) == [20, 40]


@pytest.mark.parametrize(
    ("cells", "groups"),
    [
        ("+/+;+/-;-/-;−/−", "+/+;+/-;-/-"),
        ("Cre+;Cre-;cre +", "Cre+;Cre-"),
        ("AA;Aa;aa", "AA;Aa;aa"),
        ("wild type;Wild-type;wildtype.;KO", "wild type;KO"),
        ("1.5 mg;15 mg;15mg;0.5 mg;5 mg", "1.5 mg;15 mg;0.5 mg;5 mg"),
        ("WT;;;KO;", "WT;KO"),
        ("drug;;drug;", "drug;"),
        ("drug;drug;;", "drug;"),
    ],
)
def test_groups_that_are_one_and_groups_that_are_not(understand, cells, groups):
    rows = (f"20,m{i},{cell}" for i, cell in enumerate(cells.split(";")))
    study = understand("|".join(["mouse,genotype", *rows]), groups=["genotype"])
    assert [cell for (cell,) in study.design.groups] == groups.split(";")


def test_merged_cells_give_the_table_that_was_meant(understand):
    rng = random.Random(0)
    for _ in range(20):
        mice = [(g, m) for g in ("WT", "KO") for m in range(rng.randint(1, 3))]
        ears = rng.choice([["L"], ["L", "R"]])
        full = [(g, f"{g}{m}", v, e) for g, m in mice for v in ("pre", "post") for e in ears]
        merged = [
            [cell if i == 3 or row[: i + 1] != above[: i + 1] else "" for i, cell in enumerate(row)]
            for above, row in zip([(), *full], full, strict=False)
        ]
        one, other = (
            understand("|".join(["group,mouse,visit,ear", *(",".join(["20", *r]) for r in rows)]))
            for rows in (full, merged)
        )
        assert one.design.places == other.design.places and "filled down" in other.said


def test_a_treated_ear_is_paired_with_the_other(understand):
    rows = (
        f"{20 + m},m{m},{a},control|{50 + 3 * m},m{m},{b},exposed"
        for m, (a, b) in enumerate(["LR", "RL", "LR"])
    )
    study = understand("|".join(["mouse,ear,group", *rows]))
    ((_, row),) = enumerate(study.comparisons)
    assert (study.animals, row.difference.test, row.difference.value) == (3, "paired t", 32)


def test_the_reference(understand):
    text = "mouse,group,sex|20,a,KO,m|30,b,WT,m|45,c,KO,f|40,d,WT,f"

    def pairs(**choices):
        study = understand(text, groups=["group", "sex"], **choices)
        return study.asked or [(row.group, row.reference) for row in study.comparisons]

    assert {reference for _, reference in pairs()} == {"KO, m"}
    assert pairs(reference="wt") == [("KO, m", "WT, m"), ("KO, f", "WT, f")]
    assert {reference for _, reference in pairs(reference="WT,f")} == {"WT, f"}
    assert "no group 'het'" in pairs(reference="het")


@pytest.mark.parametrize(("one", "two"), [("2024-03-20", "2024-03-23"), (45371, 45374)])
def test_visits_count_from_each_animals_exposure(understand, one, two):
    """From its first visit, m2's day 1 would be m1's day 14."""
    study = understand(
        "mouse,exposure date,ABR date"
        f"|20,m1,{one},2024-03-19|60,m1,{one},2024-03-21|30,m1,{one},2024-04-03"
        f"|20,m2,{two},2024-03-09|60,m2,{two},2024-03-24|30,m2,{two},2024-04-06"
    )
    assert study.design.visits.order == ["before", "day 1", "day 14"]
    assert study.shifts == [40, 40, 10, 10]


@pytest.mark.parametrize(("rigs", "named"), [("AABB", True), ("ABAB", False), ("AAAA", False)])
def test_a_rig_that_follows_the_groups_is_named(understand, rigs, named):
    rows = [f"20,m{m},{'WT' if m < 2 else 'KO'},{rig}" for m, rig in enumerate(rigs)]
    assert ("differ in 'rig' too" in understand("|".join(["mouse,group,rig", *rows])).said) == named
