// The counter of counter.toml as a sketch. The comments say which lines its tests must run, and which not.
const int STB = 8, CLK = 9, DIO = 10;
const byte DIGITS[] = {0x3F, 0x06, 0x5B, 0x4F, 0x66, 0x6D, 0x7D, 0x07, 0x7F, 0x6F};
volatile int count, spare;
String greeting("ready");

void dropped() {
  spare = 1; // absent
}

void begin(byte command) {
  digitalWrite(STB, HIGH);
  digitalWrite(STB, LOW);
  shiftOut(DIO, CLK, LSBFIRST, command);
}

inline __attribute__((always_inline)) void add(int amount) {
  count += amount; // ran
  if (count > 9) {
    count = 0; // missed
  }
}

void crash() {
  if (spare) abort();
}

void on_strobe() {
  spare = 5; // ran
}

__attribute__((noinline)) void on_key(unsigned keys) {
  if (keys & 1) {
    add(1); // ran
  } else if (keys & 0x100) {
    spare = 3; // ran
    crash();
    spare = 4; // missed
  } else {
    Serial.println("another key"); // missed
  }
}

void setup() {
  Serial.begin(115200);
  Serial.println(greeting); // ran
  for (int pin = STB; pin <= DIO; pin++) {
    digitalWrite(pin, pin == STB);
    pinMode(pin, OUTPUT);
  }
  pinMode(2, OUTPUT);
  attachInterrupt(digitalPinToInterrupt(2), on_strobe, RISING);
  digitalWrite(2, HIGH);
}

void report();

void loop() {
  static unsigned before;
  begin(0x42);
  pinMode(DIO, INPUT);
  unsigned keys = shiftIn(DIO, CLK, LSBFIRST);
  keys |= shiftIn(DIO, CLK, LSBFIRST) << 8;
  pinMode(DIO, OUTPUT);
  if (keys && !before) on_key(keys);
  before = keys;
  if (Serial.available()) report();

  begin(0x40);
  begin(0xC0);
  for (int i = 0; i < 16; i++) shiftOut(DIO, CLK, LSBFIRST, i == 0 ? DIGITS[count] : 0);
  begin(0x8F);
  digitalWrite(STB, HIGH);
  delay(20);
}

// The compiler says that `greeting` is constructed on the file's last line.
__attribute__((noinline)) void report() { Serial.println(count); } // missed
