"""A task that mibci does not have. Each round, the likelier class moves a token one step."""

from dataclasses import dataclass

import pytest

from app.tasks import TASKS
from app.tasks.base import Task, TaskScore, register_task
from app.tasks.views import ScreenRow, TaskScene


@dataclass(frozen=True)
class TokenScene(TaskScene):
    kind = "token"
    goal: int
    place: int


@dataclass(frozen=True)
class TokenScore(TaskScore):
    title = "Tokens"
    rounds: int
    place: int


class Token(Task):
    kind, score_type, options = "token", TokenScore, frozenset({"trials"})

    def __init__(self, classes, goal=2):
        super().__init__(classes)
        self.goal, self.rounds, self.is_asking = goal, [], False

    @classmethod
    def create(cls, model, choice):
        return cls(model.classes, choice.trials)

    @property
    def is_done(self):
        return len(self.rounds) >= self.goal

    @property
    def score(self):
        steps = [1 if each["right"] > 0.5 else -1 for each in self.rounds]
        return TokenScore(len(steps), sum(steps))

    def move(self, seconds):
        if not (self.is_asking or self.is_done):
            self.is_asking = True
            self.begin_round()

    def take_round(self, probabilities):
        self.is_asking = False
        self.rounds += [probabilities] if probabilities else []

    def interrupt(self):
        self.is_asking = False

    def scene(self):
        return TokenScene(self.goal, self.score.place)

    def setup(self):
        return {"goal": self.goal}

    @classmethod
    def write_scene(cls, scene):
        return ScreenRow(position=(scene.place, 0))

    @classmethod
    def read_scene(cls, row, classes, setup):
        return TokenScene(setup["goal"], round(row.position[0]))

    @classmethod
    def words(cls, scene, captions):
        return f"The token is at {scene.place}", ""


@pytest.fixture
def token():
    yield register_task(Token)
    del TASKS[Token.kind]
