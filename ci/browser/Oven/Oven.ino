// An oven's timer, on the panel of `hil init --app`. It reads its keys every 10 ms.
// It has one bug for the report to show: after the door has been open, the heater stays off.
#include <avr/wdt.h>

const int HEATER = 2, BUZZER = 3, DOOR = 4, STB = 8, CLK = 9, DIO = 10;
const byte DIGITS[] = {0x3F, 0x06, 0x5B, 0x4F, 0x66, 0x6D, 0x7D, 0x07, 0x7F, 0x6F};
const byte UP = 0x01, START = 0x01; // in the first key byte, and in the second
const byte COLON = 0x03, HEAT = 0x04;

int seconds = 0;
bool isRunning = false, isPaused = false, isChatty = false, wasUp = false, wasStart = false;
unsigned long tickedAt = 0, polls = 0;

void send(byte command) {
  digitalWrite(STB, HIGH);
  digitalWrite(STB, LOW);
  shiftOut(DIO, CLK, LSBFIRST, command);
}

void draw() {
  int minutes = seconds / 60;
  byte grids[7] = {minutes < 10 ? byte(0) : DIGITS[minutes / 10], DIGITS[minutes % 10], DIGITS[seconds % 60 / 10],
                   DIGITS[seconds % 10], byte(isRunning ? COLON | HEAT : COLON)};
  send(0x40);
  send(0xC0);
  for (byte grid : grids) {
    shiftOut(DIO, CLK, LSBFIRST, grid);
    shiftOut(DIO, CLK, LSBFIRST, 0);
  }
  send(0x8F);
  digitalWrite(STB, HIGH);
}

void run(bool shouldRun, const char *why) {
  isRunning = shouldRun;
  tickedAt = millis();
  digitalWrite(HEATER, isRunning && !isPaused);
  Serial.println(why);
  draw();
}

void readKeys() {
  byte keys[5];
  send(0x42);
  pinMode(DIO, INPUT);
  for (byte &key : keys) key = shiftIn(DIO, CLK, LSBFIRST);
  pinMode(DIO, OUTPUT);
  digitalWrite(STB, HIGH);
  bool isUp = keys[0] & UP, isStart = keys[1] & START;
  if (isUp && !wasUp) {
    seconds += 60;
    draw();
  }
  if (isStart && !wasStart) {
    tone(BUZZER, 2000, 300);
    run(true, isPaused ? "resumed" : "started");
  }
  wasUp = isUp;
  wasStart = isStart;
}

// Commands for tests. Any other line is printed back.
void obey(const String &line) {
  if (line == "chatter") isChatty = true;
  else if (line == "an hour") seconds = 61 * 60;
  else if (line == "restart") wdt_enable(WDTO_15MS);
  else if (line == "crash") abort();
  else Serial.println(line);
}

void setup() {
  wdt_disable();
  pinMode(HEATER, OUTPUT);
  for (int pin = STB; pin <= DIO; pin++) {
    digitalWrite(pin, pin == STB);
    pinMode(pin, OUTPUT);
  }
  pinMode(DOOR, INPUT_PULLUP);
  Serial.begin(115200);
  Serial.println("ready");
  send(0x03);
  draw();
}

void loop() {
  delay(10 - millis() % 10);
  readKeys();
  if (Serial.available()) obey(Serial.readStringUntil('\n'));
  if (isChatty) Serial.println("poll " + String(++polls) + ", sensor " + String(random(100000)));
  if (isRunning && digitalRead(DOOR) == HIGH) {
    isPaused = true;
    run(false, "door open, paused");
  }
  if (isRunning && millis() - tickedAt >= 1000 && seconds > 0) {
    tickedAt += 1000;
    seconds--;
    draw();
  }
}
