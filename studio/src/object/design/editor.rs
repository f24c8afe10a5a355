//! The designer at a terminal: what the keys and the mouse do.

use std::sync::mpsc::{Receiver, Sender, TryRecvError};

use bunraku_formats::{Problem, audio, file};
use bunraku_node::limits::MAX_FILE_BYTES;
use nalgebra::Rotation3;
use ratatui::crossterm::event::{Event, KeyCode, MouseButton, MouseEventKind};
use ratatui::layout::{Position, Rect};

use super::Record;
use super::designer::{News, Request};
use super::picture::{Picture, first_turn};
use super::plan::{MAX_SOUNDS, Placement, Plan};
use super::progress::Progress;
use super::search::Method;
use crate::modal::{RATE_HZ, ring};
use crate::player::Player;
use crate::signal::peak;
use crate::terminal;

const TURN_RADIANS: f64 = std::f64::consts::PI / 12.0;
/// A sound that is placed within this share of the object's length from another replaces it.
const SAME_PLACE_SHARE: f64 = 0.06;
const LONGEST_SECONDS: f64 = 3.0;
/// -12 dBFS.
const PEAK: f32 = 0.25;

pub struct Editor<'a> {
    pub plan: &'a Plan,
    pub player: Player,
    pub record: Record,
    /// The best cost after each trial for these placements.
    pub costs: Vec<f64>,
    /// `None` while the recordings are being fitted.
    pub method: Option<Method>,
    pub is_paused: bool,
    pub placements: Vec<Placement>,
    pub picture: Picture,
    /// The spot that is picked, and the character that the cursor was moved to for it.
    pub picked: usize,
    pub cursor: Position,
    pub remark: String,
    pub unsaved: Option<Problem>,
    requests: Sender<Request>,
    news: Receiver<News>,
    pub has_quit: bool,
}

impl<'a> Editor<'a> {
    pub fn new(
        plan: &'a Plan,
        progress: &Progress,
        player: Player,
        requests: Sender<Request>,
        news: Receiver<News>,
    ) -> Self {
        Self {
            plan,
            player,
            record: Record { trials: progress.trials, ..Record::default() },
            costs: Vec::new(),
            method: None,
            is_paused: false,
            placements: progress.placements.clone(),
            picture: Picture::new(&plan.solid, first_turn(&plan.solid), Rect::ZERO),
            picked: progress.placements.first().map_or(0, |it| it.spot),
            cursor: Position::ORIGIN,
            remark: String::new(),
            unsaved: None,
            requests,
            news,
            has_quit: false,
        }
    }

    /// Tells the designer to stop, and waits for the last of its news.
    pub fn close(self) -> Record {
        let Self { mut record, requests, news, .. } = self;
        drop(requests);
        news.iter().for_each(|it| record.note(&it));
        record
    }

    /// Takes in what the search has found, and fits the picture to `area`.
    pub fn update(&mut self, area: Rect) {
        loop {
            match self.news.try_recv() {
                Ok(news) => self.note(news),
                Err(end) => break self.has_quit |= end == TryRecvError::Disconnected,
            }
        }
        if area != self.picture.area {
            self.look(self.picture.turn, area);
        }
    }

    pub fn take_event(&mut self, event: Event) {
        if let Some(key) = event.as_key_press_event() {
            self.press(terminal::plain(key));
        } else if let Event::Mouse(mouse) = event
            && mouse.kind == MouseEventKind::Down(MouseButton::Left)
            && self.pick(Position::new(mouse.column, mouse.row))
        {
            self.strike();
        }
    }

    fn note(&mut self, news: News) {
        self.record.note(&news);
        match news {
            News::Began(state) => {
                (self.costs, self.method) = (vec![state.cost], Some(Method::QuasiNewton))
            }
            News::Improved(state) => {
                self.costs.last_mut().into_iter().for_each(|it| *it = state.cost)
            }
            News::Tried(_, method) => {
                self.costs.extend(self.costs.last().copied());
                self.method = self.method.and(Some(method));
            }
            News::Refused(problem, kept) => (self.remark, self.placements) = (problem.cause, kept),
            News::Saved(outcome) => self.unsaved = outcome.err(),
        }
    }

    fn press(&mut self, key: KeyCode) {
        self.remark.clear();
        match key {
            KeyCode::Left => self.step(-1, 0),
            KeyCode::Right => self.step(1, 0),
            KeyCode::Up => self.step(0, -1),
            KeyCode::Down => self.step(0, 1),
            KeyCode::Char('w') => self.turn(-1.0, 0.0),
            KeyCode::Char('s') => self.turn(1.0, 0.0),
            KeyCode::Char('a') => self.turn(0.0, -1.0),
            KeyCode::Char('d') => self.turn(0.0, 1.0),
            KeyCode::Char(' ') => self.strike(),
            KeyCode::Char(digit @ '1'..='9') => self.place(digit as usize - '1' as usize),
            KeyCode::Char('p') => {
                self.is_paused ^= true;
                let _ = self.requests.send(Request::Pause(self.is_paused));
            }
            KeyCode::Char('q') => self.has_quit = true,
            KeyCode::Tab | KeyCode::Char('t' | 'x') => match self.nearest() {
                None => self.remark = "No sound is placed yet.".into(),
                Some(nearest) if key == KeyCode::Tab => {
                    let is_there = self.placements[nearest].spot == self.picked;
                    self.picked = self.placements
                        [(nearest + usize::from(is_there)) % self.placements.len()]
                    .spot;
                    self.look(self.picture.turn, self.picture.area);
                }
                Some(nearest) if key == KeyCode::Char('t') => {
                    self.play_recording(self.placements[nearest].sound)
                }
                Some(nearest) => {
                    let sound = self.placements.remove(nearest).sound;
                    self.send_placements(format!("Took {} away.", self.plan.sound_name(sound)));
                }
            },
            _ => {}
        }
    }

    fn look(&mut self, turn: Rotation3<f64>, area: Rect) {
        self.picture = Picture::new(&self.plan.solid, turn, area);
        self.cursor = self.picture.position(&self.plan.solid.spots[self.picked].place_m);
    }

    fn turn(&mut self, down: f64, right: f64) {
        let turn = Rotation3::from_euler_angles(down * TURN_RADIANS, right * TURN_RADIANS, 0.0);
        self.look(turn * self.picture.turn, self.picture.area);
    }

    /// Whether the object is there.
    fn pick(&mut self, at: Position) -> bool {
        self.picture.spot(at).map(|spot| (self.picked, self.cursor) = (spot, at)).is_some()
    }

    /// To the nearest part of the object that way, so that it follows a slanting handle.
    fn step(&mut self, right: i32, down: i32) {
        let detour = |at: Position| {
            let (x, y) = (
                i32::from(at.x) - i32::from(self.cursor.x),
                i32::from(at.y) - i32::from(self.cursor.y),
            );
            let (along, aside) = (x * right + y * down, (x * down + y * right).abs());
            (along > 0 && self.picture.spot(at).is_some()).then_some((along + 2 * aside, at))
        };
        if let Some((_, at)) =
            self.picture.area.positions().filter_map(detour).min_by_key(|it| it.0)
        {
            self.pick(at);
        }
    }

    fn distance_m(&self, placement: &Placement) -> f64 {
        let spots = &self.plan.solid.spots;
        (spots[placement.spot].place_m - spots[self.picked].place_m).norm()
    }

    /// Of the placements, to the spot that is picked.
    pub fn nearest(&self) -> Option<usize> {
        let distances = self.placements.iter().map(|it| self.distance_m(it)).enumerate();
        distances.min_by(|a, b| a.1.total_cmp(&b.1)).map(|it| it.0)
    }

    fn place(&mut self, sound: usize) {
        if sound >= self.plan.sounds.len() {
            self.remark =
                format!("There is no sound {}; list more in the design's file.", sound + 1);
            return;
        }
        let (solid, placement) = (&self.plan.solid, Placement { sound, spot: self.picked });
        let reach_m = SAME_PLACE_SHARE * solid.unit_m() * solid.resolution() as f64;
        match self.nearest().filter(|&it| self.distance_m(&self.placements[it]) < reach_m) {
            Some(old) => self.placements[old] = placement,
            None if self.placements.len() < MAX_SOUNDS => self.placements.push(placement),
            None => {
                return self.remark = format!("{MAX_SOUNDS} sounds are placed; x takes one away.");
            }
        }
        self.send_placements(format!("Placed {}.", self.plan.sound_name(sound)));
    }

    fn send_placements(&mut self, remark: String) {
        (self.remark, self.method) = (remark, None);
        let _ = self.requests.send(Request::Place(self.placements.clone()));
    }

    fn strike(&mut self) {
        let Some(Ok(mut model)) =
            self.record.state.as_ref().map(|it| it.model(self.plan, &[self.picked]))
        else {
            return self.remark = "There is nothing to hear yet.".into();
        };
        let rate_hz = f64::from(self.player.rate_hz());
        let speed = (RATE_HZ / rate_hz) as f32;
        model.modes.iter_mut().for_each(|it| (it.hz, it.t60) = (it.hz * speed, it.t60 / speed));
        model.modes.retain(|it| f64::from(it.hz) < 0.45 * RATE_HZ);
        self.play(&ring(&model, 0, (LONGEST_SECONDS * rate_hz) as usize));
        self.remark = format!("Struck at {}.", self.plan.place_of(self.picked));
    }

    fn play_recording(&mut self, sound: usize) {
        let path = &self.plan.sounds[sound];
        match file::read(path, MAX_FILE_BYTES)
            .and_then(|it| audio::read(path, &it, self.player.rate_hz()))
        {
            Ok(recording) => {
                let loudest = recording.channels.iter().max_by(|a, b| peak(a).total_cmp(&peak(b)));
                self.play(loudest.map_or(&[], Vec::as_slice));
                self.remark = format!("Playing {}.", self.plan.sound_name(sound));
            }
            Err(problem) => self.remark = problem.to_string(),
        }
    }

    /// From the blow on, at one peak level, and fading out at the end.
    fn play(&mut self, samples: &[f32]) {
        let (peak, rate_hz) = (peak(samples).max(1e-9), self.player.rate_hz() as usize);
        let start = samples
            .iter()
            .position(|it| it.abs() > 0.2 * peak)
            .unwrap_or(0)
            .saturating_sub(rate_hz / 100);
        let length = (samples.len() - start).min((LONGEST_SECONDS * rate_hz as f64) as usize);
        let gain = |at: usize| PEAK / peak * (10.0 * (length - at) as f32 / length as f32).min(1.0);
        self.player.play(
            &samples[start..][..length]
                .iter()
                .enumerate()
                .map(|(at, it)| [it * gain(at); 2])
                .collect(),
        );
    }
}
