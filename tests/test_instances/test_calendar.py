from datetime import date, datetime, time, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mlps
from instances.text.dates import parse_date
from mlps import Calendar, Shift
from tests.strategies import chain

MONDAY = datetime(2027, 1, 4)
hours = st.integers(0, 23).map(time)
shifts = st.builds(Shift, st.sets(st.integers(0, 6), min_size=1).map(tuple), hours, hours)
calendars = st.builds(
    Calendar,
    st.integers(0, 200).map(lambda hour: MONDAY + timedelta(hours=hour)),
    st.just("hours"),
    st.lists(shifts, max_size=3),
    st.lists(st.dates(date(2027, 1, 3), date(2027, 1, 20)), max_size=3),
)


def is_working(calendar, moment):
    for day in (moment.date(), moment.date() - timedelta(1)):
        for days, start, end in calendar.shifts or [(range(7), time(), time())]:
            opens, closes = datetime.combine(day, start), datetime.combine(day + timedelta(end <= start), end)
            if day.weekday() in days and day not in calendar.holidays and opens <= moment < closes:
                return True
    return False


@given(calendars, st.integers(0, 400))
def test_working_time_is_the_count_of_working_hours(calendar, hours):
    moments = [calendar.start + timedelta(hours=hour) for hour in range(hours + 1)]
    worked = sum(is_working(calendar, moment) for moment in moments[:-1])
    assert calendar.to_time(moments[-1]) == worked
    assert (calendar.to_date(worked) == moments[-1]) == is_working(calendar, moments[-1])


@given(calendars, st.integers(0, 2000), st.booleans())
def test_working_time_round_trips_through_dates(calendar, quarters, end):
    assert calendar.to_time(calendar.to_date(quarters / 4, end=end)) == quarters / 4


def test_an_end_falls_before_the_break_and_a_start_after_it():
    nights = Calendar(MONDAY, "hours", [Shift((0, 1), time(22), time(6))])
    assert (nights.to_date(8, end=True), nights.to_date(8)) == (datetime(2027, 1, 5, 6), datetime(2027, 1, 5, 22))


@pytest.mark.parametrize("text", ["2027-03-14 06:30", "14.03.2027 6:30", "3/14/2027 6:30 am", "14 March 2027, 06:30"])
def test_dates_are_read_as_people_write_them(text):
    assert parse_date(text, None) == datetime(2027, 3, 14, 6, 30)


def test_day_and_month_are_not_guessed():
    with pytest.raises(mlps.InputError, match="--date-order dmy"):
        parse_date("03/04/2027", None)
    assert (parse_date("03/04/2027", "dmy"), parse_date("03/04/2027", "mdy")) == (date(2027, 4, 3), date(2027, 3, 4))


def test_a_schedule_in_dates_alone_is_validated():
    days = Calendar(MONDAY, "hours", [Shift((0, 1, 2, 3, 4), time(8), time(16))])
    instance = mlps.Instance([mlps.Job("a", chain(("M", 6), ("M", 1 / 3), ("N", 4)))], calendar=days)
    rows = mlps.solve(instance).to_dataframe().drop(columns=["start", "end"])
    assert rows["end date"].iloc[-1] == datetime(2027, 1, 5, 10, 20)
    assert mlps.validate(instance, rows).feasible
    assert not mlps.validate(instance, rows.assign(**{"start date": rows["start date"].min()})).feasible
