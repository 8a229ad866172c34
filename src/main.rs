fn main() -> std::process::ExitCode {
    breathd::main()
}
