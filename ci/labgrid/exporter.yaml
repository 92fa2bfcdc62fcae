## labgrid reads this file as a template, in which a comment starts with two hashes.
## One group for each bench on this machine, saying where a job must run to reach its USB devices.
## Do not export the sniffer's serial port: labgrid would open it, and hil needs it alone.
trial:
  NetworkService:
    address: localhost
    username: hil
