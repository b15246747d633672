from stresswave_fw.app import main

main()
