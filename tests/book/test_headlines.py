import re
from dataclasses import asdict

from ttlib.book import Claim
from ttlib.book.site import headlines


def drawn(gain, published):
    claim = Claim("A <b> beats B", "", "", "so", "holds", True, gain, published)
    return headlines.render(
        {"Paper": [headlines.Headline(asdict(claim), "page.html", False)], "Other": []}
    )


def test_marks_stand_at_the_ticks_of_their_values():
    html = drawn((0.1, -0.1, 0.5), -0.5)
    ticks = {label: x for x, label in re.findall(r'<text x="([\d.]+)" y="13">(.*?)<', html)}
    assert sorted(ticks, key=lambda label: float(ticks[label])) == [
        "−50%",
        "−10%",
        "0",
        "+10%",
        "+50%",
    ]
    assert f'cx="{ticks["+10%"]}"' in html
    assert f'"ours" d="M{ticks["−10%"]} 9H{ticks["+50%"]}"' in html
    assert f'"published" d="M{ticks["−50%"]} ' in html


def test_a_huge_loss_stays_on_the_plot_and_text_stays_text():
    html = drawn((-40.0, -90.0, -20.0), None)
    assert float(re.search(r'cx="(.*?)"', html)[1]) > 0
    assert "A &lt;b&gt; beats B" in html and '"published"' not in html
    assert html.count("No headline claim") == 1


def test_a_row_shows_its_scores_its_margin_and_how_it_falls_short_of_the_paper():
    gain, data = (0.1, 0.0, 0.2), "soil, a stand-in"
    claim = Claim("Near", "", data, "1.0 for A", "holds", True, gain, None, -0.1, "A has 8 units")
    html = headlines.render({"Paper": [headlines.Headline(asdict(claim), "page.html", False)]})
    assert re.findall("<mark>(.*?)<", html) == ["stand-in data", "smaller network"]
    assert "<small>1.0 for A. Data: soil, a stand-in. A has 8 units.</small>" in html
    tick = re.search(r'<text x="([\d.]+)" y="13">−10%', html)[1]
    assert f'"needed" d="M{tick} ' in html and "<mark>" not in drawn(gain, None)
