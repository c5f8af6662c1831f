from controllers.alarms import AlarmBoard, Condition

HOT = {"hot": Condition("high", "Too hot", "Cool it", delay_s=3)}


def follow(board, story):
    return [[alarm.active for alarm in board.update(HOT if hot else {}, 1, second)] for second, hot in enumerate(story)]


def test_a_flicker_shorter_than_the_delay_raises_nothing():
    assert not any(follow(AlarmBoard(), [1, 1, 1, 0, 1, 1, 1, 0]))


def test_an_alarm_rises_and_clears_once_each_after_its_delay():
    changes = follow(AlarmBoard(), [1, 1, 1, 1, 0, 1, 0, 0, 0, 0])
    assert {second: change for second, change in enumerate(changes) if change} == {3: [True], 9: [False]}


def test_it_stays_listed_until_it_has_cleared_and_been_acknowledged():
    board = AlarmBoard()
    follow(board, [1] * 4 + [0] * 4)
    assert [alarm.active for alarm in board.listed()] == [False]
    board.acknowledge("hot")
    assert board.listed() == []
    follow(board, [1] * 4)
    board.acknowledge("hot")
    assert [(alarm.active, alarm.acknowledged) for alarm in board.listed()] == [(True, True)]
    follow(board, [0] * 4)
    assert board.listed() == []
