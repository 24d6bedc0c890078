"""Every real file that the project knows of is read. Other tests compare the values.

Files are named one by one, so that new data beside them change nothing here.
"""

import warnings

import pytest

import burstkit as bk

FRAMES = """
538-hurricanes/google_trends.csv 538-hurricanes/mediacloud_hurricanes.csv
box-office-2018/admissions.csv cran-downloads/downloads.csv
google-newslab/09252017_TrumpNewsEventsIndexedSeparately.csv
google-newslab/20151119_ParisAndBeirut_byCountry.csv google-newslab/20160502_YogaByStateMonth.csv
google-newslab/20170711_Ventilateurvsclimatiseur.csv
gt-old-format/pickering-residential-school-stats.csv nab-taxi/nyc_taxi.csv
nyc-covid/cases-by-day.csv prophet-wiki/example_wp_log_R.csv
prophet-wiki/example_wp_log_peyton_manning.csv pytrends/interest_over_time.csv
tycho-measles/measles_incidence.csv wikipedia-2014/pageviews.csv wikipedia-mpox/pageviews.csv
"""
EVENTS = """
coal-uk/coal.csv collegemsg/CollegeMsg.txt.gz comcat-california/test_catalog.csv
flask-commits/times.txt us-mine-disasters/mining_disasters.csv
"""
GRAPHS = """
ca-grqc/ca-GrQc.txt ego-twitter/12831.edges ego-twitter/256497288.edges ego-twitter/430313102.edges
ego-twitter/98801140.edges email-enron/Email-Enron.txt.gz polblogs/polblogs.mtx
stackexchange-christianity/graph.txt wiki-vote/Wiki-Vote.txt.gz
"""
VIDEOS = ("beeges", "flashdance", "gangnam-style", "mj", "ny", "queen")


def frame(path, **options):
    return bk.read_frame(path, **options).count().min()


def events(path, *column, **options):
    return len(bk.read_events(path, *column, **options))


# Each file, with what gives the size of what is read.
READERS = {
    **{f"series/{name}": frame for name in FRAMES.split()},
    **{
        f"series/gt-{k}/multiTimeline.csv": frame for k in ("bitcoin", "fr", "it", "ja", "mj-daily")
    },
    **{
        f"series/nab-tweets/Twitter_volume_{k}.csv": frame
        for k in ("AAPL", "CRM", "GOOG", "IBM", "KO")
    },
    **{f"series/youtube-views/{name}.csv": frame for name in VIDEOS},
    "series/dtracker/vod.csv.gz": lambda path: bk.read_panel(path).values.size,
    "series/google-newslab/20150603_FrenchOpenQFs.csv": lambda path: frame(path, dayfirst=False),
    "events/sotu-term-counts/sotu_counts.csv": frame,
    "events/chicago-crimes-2014/crimes.csv": lambda path: events(path, "Date"),
    "events/usgs-month-2020-02/all_month.csv.gz": lambda path: events(path, "time"),
    "events/msha-fatal-reports/msha_fatal_times.csv": lambda path: events(path, skip_bad_rows=True),
    **{f"events/{name}": events for name in EVENTS.split()},
    **{f"events/tideh-retweets/RT{k}.txt": events for k in range(1, 11)},
    **{
        f"graphs/stackexchange-christianity/{part}.txt": lambda path: len(bk.read_cascades(path))
        for part in ("train", "val", "test")
    },
    **{f"graphs/{name}": lambda path: bk.read_graph(path).n_edges for name in GRAPHS.split()},
}


@pytest.mark.parametrize("name", READERS)
def test_every_file_is_read(data_dir, name):
    path = data_dir / name
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r".*msha.*skipped 8 |.*vod.*repeat|.*Trump.*not UTF-8")
        assert READERS[name](path) > 0, path
